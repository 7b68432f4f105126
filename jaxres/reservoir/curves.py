"""Level, area and outlet capacity as functions of storage."""

from collections.abc import Callable
from dataclasses import field
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxres.backend.numerics import clamp, larger, rows, smaller
from jaxres.backend.pytree import record
from jaxres.errors import InputError

Curve = Callable[[Any], Array]

# Up to here, adding one ramp a row across the vector lanes is faster than looking the row up in each lane.
_RAMP_ROWS = 24
_MAX_CELLS = 2**18


@record
class Table:
    """Straight lines between points, and level beyond both ends, as `numpy.interp` gives.

    >>> float(Table([0, 10, 30], [100, 120, 130])(20.0))
    125.0
    """

    x: Any
    y: Any
    slopes: Any = field(init=False, repr=False)
    cells: Any = field(init=False, repr=False)

    def __post_init__(self) -> None:
        traced = any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves((self.x, self.y)))
        xp: Any = jnp if traced else np
        x, y = xp.asarray(self.x, float), xp.asarray(self.y, float)
        if x.ndim != 1 or x.shape != y.shape or len(x) < 2:
            raise InputError(
                f"A table needs two columns of equal length and at least two rows, not {x.size} and {y.size}."
            )
        if not traced:
            _check_rows(x, y)
        slopes = xp.diff(y) / xp.diff(x)
        vars(self).update(x=x, y=y, slopes=slopes, cells=None if traced else _cells(x, y, slopes))

    def __call__(self, value: Any) -> Array:
        if len(self.x) <= _RAMP_ROWS:
            value = larger(value, self.x[0])
            reached = [self.x[0], *(smaller(value, self.x[k]) for k in range(1, len(self.x)))]
            return sum((self.slopes[k] * (reached[k + 1] - reached[k]) for k in range(len(self.x) - 1)), self.y[0])
        if self.cells is None:
            return jnp.interp(value, self.x, self.y)
        value = clamp(value, self.x[0], self.x[-1])
        last = len(self.cells[0]) - 1
        cell = jnp.clip(((value - self.x[0]) * (last / (self.x[-1] - self.x[0]))).astype(jnp.int32), 0, last)
        knot, height, left, right = (rows(column, cell) for column in self.cells)
        return height + (value - knot) * jnp.where(value < knot, left, right)

    def inverse(self) -> "Table":
        return Table(self.y, self.x)


def _check_rows(x: np.ndarray, y: np.ndarray) -> None:
    missing = np.flatnonzero(~np.isfinite(x + y))
    if missing.size:
        raise InputError(f"Row {missing[0] + 1} of the table is not a pair of finite numbers.")
    falling = np.flatnonzero(np.diff(x) <= 0)
    if falling.size:
        k = falling[0]
        raise InputError(f"The table's first column must rise, but row {k + 2} has {x[k + 1]:g} after {x[k]:g}.")


def _cells(x: np.ndarray, y: np.ndarray, slopes: np.ndarray) -> tuple[np.ndarray, ...] | None:
    """Equal cells too narrow to hold two rows, each with its nearest row and the slopes on both sides of it.

    A value's cell is then a multiplication away, whatever the table's length, and the result is still exact.
    """
    count = np.ceil((x[-1] - x[0]) / np.diff(x).min()) + 1
    if len(x) <= _RAMP_ROWS or count > _MAX_CELLS:
        return None
    centres = x[0] + (np.arange(count + 1) + 0.5) * (x[-1] - x[0]) / count
    nearest = np.searchsorted((x[1:] + x[:-1]) / 2, centres)
    sides = np.concatenate([slopes[:1], slopes, slopes[-1:]])
    return x[nearest], y[nearest], sides[nearest], sides[nearest + 1]


@record
class Polynomial:
    """`c[0] + c[1] * value + c[2] * value**2 + ...`"""

    coefficients: Any

    def __post_init__(self) -> None:
        if not len(self.coefficients):
            raise InputError("A polynomial needs at least one coefficient.")
        vars(self)["coefficients"] = tuple(term * 1.0 for term in self.coefficients)

    def __call__(self, value: Any) -> Array:
        result = jnp.full(jnp.shape(value), self.coefficients[-1], float)
        for term in self.coefficients[-2::-1]:
            result = result * value + term
        return result


@record
class PowerLaw:
    """`factor * value**exponent + offset`, with a finite gradient at zero."""

    factor: Any
    exponent: Any
    offset: Any = 0.0

    def __call__(self, value: Any) -> Array:
        positive = value > 0
        powered = jnp.exp(self.exponent * jnp.log(jnp.where(positive, value, 1.0)))
        return self.factor * jnp.where(positive, powered, 0) + self.offset
