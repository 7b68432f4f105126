"""The size and the epsilons of a method's archive."""

from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np

from jaxres.errors import InputError
from jaxres.problem import Problem

Epsilons = float | Sequence[float] | None
# By the number of objectives, from one. Each objective more needs about twice the solutions to show its trade-offs.
_SIZES = (200, 200, 500, 1000, 2000)
_MOST_VALUES = 8_000_000


def archive_size(given: int | None, problem: Problem) -> int:
    """The number of slots that was asked for, or one that suits the problem."""
    usual = _SIZES[min(problem.n_objectives, len(_SIZES)) - 1]
    return given or max(_SIZES[0], min(usual, _MOST_VALUES // problem.n_variables))


def checked_epsilons(given: Any) -> tuple[float, ...] | None:
    if given is None:
        return None
    values = list(given) if isinstance(given, list | tuple) else np.ravel(given).tolist()
    if not values or not all(isinstance(value, Real) and 0 < float(value) < np.inf for value in values):
        raise InputError(f"`epsilons` must be numbers above zero, one for each objective in its unit, not {given!r}.")
    return tuple(map(float, values))


def check_epsilon_count(epsilons: tuple[float, ...] | None, problem: Problem) -> None:
    if epsilons is not None and len(epsilons) not in (1, problem.n_objectives):
        raise InputError(
            f"`epsilons` has {len(epsilons)} entries for {problem.n_objectives} objectives. Give one for each of "
            f"{', '.join(problem.labels.objectives)}, in that order."
        )
