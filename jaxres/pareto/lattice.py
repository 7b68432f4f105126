"""Evenly spread weights (Das & Dennis 1998)."""

import itertools
import math

import numpy as np


def simplex_lattice(points: int, objectives: int) -> np.ndarray:
    """The finest regular grid of shares that sum to 1 with at most `points` rows, but never less than the corners.

    >>> simplex_lattice(3, 2).tolist()
    [[0.0, 1.0], [0.5, 0.5], [1.0, 0.0]]
    """
    if objectives == 1:
        return np.ones((1, 1))
    parts = 1
    while math.comb(parts + objectives, objectives - 1) <= points:
        parts += 1
    cuts = np.array(list(itertools.combinations_with_replacement(range(parts + 1), objectives - 1)))
    return np.diff(cuts, prepend=0, append=parts) / parts
