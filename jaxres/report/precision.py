"""What is reported is computed in float64, whatever the precision of the search."""

from collections.abc import Callable
from typing import Any, TypeVar

import jax
import numpy as np

from jaxres.errors import InputError
from jaxres.reservoir.model import Model

T = TypeVar("T")

# A float32 search cannot place a solution on a constraint's edge more exactly than this.
RELATIVE_TOLERANCE = 1e-5
ABSOLUTE_TOLERANCE = 1e-6


def widened(tree: T) -> T:
    """`tree` with its float32 arrays in float64, so that a loop does not carry a mixture of the two."""
    return jax.tree.map(lambda leaf: np.asarray(leaf, float) if _is_float32(leaf) else leaf, tree)


def in_float64(function: Callable[..., T], *arguments: Any) -> T:
    """`function(*arguments)` as NumPy arrays: in float64, or in float32 if a user's code can only run in that."""
    try:
        with jax.enable_x64():
            return jax.device_get(function(*widened(arguments)))
    except InputError:
        raise
    except Exception:  # such as a loop whose carry is fixed to float32. Any other fault is raised again below.
        with jax.enable_x64(False):
            return jax.device_get(function(*arguments))


def tolerances(model: Model) -> np.ndarray:
    """For each of the model's signed constraints, the excess that still counts as meeting it."""
    # The excess of a metric of zero is the limit itself, on the constraint's scale.
    limits = [float(excess) for goal in model.constraints for excess in goal.excess(np.zeros(1))]  # type: ignore[arg-type]
    return np.maximum(RELATIVE_TOLERANCE * np.abs(np.nan_to_num(limits, posinf=0, neginf=0)), ABSOLUTE_TOLERANCE)


def violation_of(excess: np.ndarray, tolerance: np.ndarray | float) -> np.ndarray:
    """The sum, over the last axis, of the signed constraints that are beyond their tolerance."""
    return np.where(excess <= tolerance, 0.0, excess).sum(axis=-1)


def _is_float32(leaf: Any) -> bool:
    return isinstance(leaf, np.ndarray | np.generic | jax.Array) and leaf.dtype == np.float32
