"""Curves of one quantity against another, such as level, area and outlet capacity against storage."""

from collections.abc import Callable
from dataclasses import KW_ONLY, field
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxres.backend.numerics import clamp, larger, rows, smaller
from jaxres.backend.pytree import record, static
from jaxres.errors import InputError
from jaxres.reservoir.checks import array_module, flag, numbers
from jaxres.reservoir.ties import is_below

Curve = Callable[[Any], Array]

# Up to here, adding one ramp a row across the vector lanes is faster than looking the row up in each lane.
_RAMP_ROWS = 24
_MAX_CELLS = 2**18


@record
class Table:
    """Straight lines between points. Beyond both ends the curve is level, as `numpy.interp` gives.

    Args:
        x: rising values. The first may repeat, as in a survey that begins with several levels of zero storage. The
            last of those rows then applies.
        y: the result at each.
        extend: continue the first and the last line beyond the ends.
        steps: allow any value of `x` to repeat. The curve jumps there, and at the jump the later row applies.

    Examples:
        >>> float(Table([0, 10, 30], [100, 120, 130])(20.0))
        125.0
        >>> float(Table([0, 10, 30], [100, 120, 130], extend=True)(40.0))
        135.0
    """

    x: Any
    y: Any
    _: KW_ONLY
    extend: bool = static(default=False)
    steps: bool = static(default=False)
    slopes: Any = field(init=False, repr=False)
    cells: Any = field(init=False, repr=False)
    jumps: tuple[int, ...] = field(init=False, repr=False, metadata={"static": True})

    def __post_init__(self) -> None:
        vars(self).update(extend=flag("extend", self.extend), steps=flag("steps", self.steps))
        xp = array_module(self.x, self.y)
        x, y = (array_module(column).asarray(numbers("a table", column), float) for column in (self.x, self.y))
        if x.ndim != 1 or x.shape != y.shape or len(x) < 2:
            raise InputError(
                f"A table needs two columns of equal length and at least two rows, not {x.size} and {y.size}."
            )
        if xp is np:
            _check_rows(x, y, self.steps)
        known = isinstance(x, np.ndarray)
        jumps = tuple(np.flatnonzero(np.diff(x) == 0).tolist()) if known else ()
        if self.extend and len(x) - 2 in jumps:
            raise InputError("A table that ends in a step has no line to extend. Add a row, or remove `extend`.")
        widths = xp.diff(x)
        slopes = xp.where(widths > 0, xp.diff(y) / xp.where(widths > 0, widths, 1), 0)
        vars(self).update(x=x, y=y, slopes=slopes, jumps=jumps, cells=None)
        if xp is np and not self.steps:
            vars(self)["cells"] = _cells(x[len(jumps) :], y[len(jumps) :], slopes[len(jumps) :])

    def __call__(self, value: ArrayLike) -> Array:
        first = 0 if self.steps else len(self.jumps)
        if self.steps or len(self.x) - first <= _RAMP_ROWS:
            return self._by_ramps(value, first)
        x, y = self.x[first:], self.y[first:]
        inside = clamp(value, x[0], x[-1])
        if self.cells is None:
            found = jnp.interp(inside, x, y)
        else:
            last = len(self.cells[0]) - 1
            cell = jnp.clip(((inside - x[0]) * (last / (x[-1] - x[0]))).astype(jnp.int32), 0, last)
            knot, height, left, right = (rows(column, cell) for column in self.cells)
            found = height + (inside - knot) * jnp.where(inside < knot, left, right)
        if not self.extend:
            return found
        return found + (value - inside) * jnp.where(value < inside, self.slopes[first], self.slopes[-1])

    def _by_ramps(self, value: Any, first: int) -> Array:
        x, last = self.x, len(self.x) - 1
        inside = value if self.extend else larger(value, x[first])
        reached = {k: smaller(inside, x[k]) for k in range(first + 1, last + 1)} | {first: x[first]}
        reached |= {last: inside} if self.extend else {}
        total = self.y[first]
        for k in range(first, last):
            if k in self.jumps:
                total = total + jnp.where(is_below(value, x[k]), 0, self.y[k + 1] - self.y[k])
            else:
                total = total + self.slopes[k] * (reached[k + 1] - reached[k])
        return jnp.asarray(total)

    def inverse(self) -> "Table":
        """The same points with the columns exchanged, such as storage against level.

        Returns:
            A table. The second column of this one must rise.
        """
        return Table(self.y, self.x, extend=self.extend)


def of_lake(curve: Curve, storage: Any) -> Array:
    """A lake's level or area. For a short table this takes a third less arithmetic than `curve(storage)`.

    It adds up each row's change of slope. Those terms would cancel badly where a curve is flat and then steep, as an
    outlet's is, but a lake's shape is not.
    """
    if type(curve) is not Table or curve.jumps or len(curve.x) > _RAMP_ROWS:
        return curve(storage)
    x, slopes, last = curve.x, curve.slopes, len(curve.x) - 2
    depth = storage - x[0] if curve.extend else larger(storage - x[0], 0)
    total = curve.y[0] + slopes[last] * (depth if curve.extend else smaller(depth, x[-1] - x[0]))
    for k in range(last):
        total = total + (slopes[k] - slopes[k + 1]) * smaller(depth, x[k + 1] - x[0])
    return jnp.asarray(total)


def _check_rows(x: np.ndarray, y: np.ndarray, steps: bool) -> None:
    missing = np.flatnonzero(~np.isfinite(x + y))
    if missing.size:
        raise InputError(f"Row {missing[0] + 1} of the table is not a pair of finite numbers.")
    rises = np.diff(x)
    wrong = np.flatnonzero((rises < 0) | ((rises == 0) & (x[1:] != x[0]) & (not steps)))
    if wrong.size or not (steps or rises.any()):
        k = wrong[0] if wrong.size else 0
        raise InputError(
            f"The table's first column must rise, but row {k + 2} has {x[k + 1]:g} after {x[k]:g}. Correct or "
            "remove that row."
        )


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
    """The curve `c[0] + c[1] * value + c[2] * value**2 + ...`.

    Args:
        coefficients: from the constant term up.

    Examples:
        >>> float(Polynomial([250, 0.5])(10.0))
        255.0
    """

    coefficients: Any

    def __post_init__(self) -> None:
        if not np.size(terms := numbers("coefficients", self.coefficients)) or not np.ndim(terms):
            raise InputError("A polynomial needs a list of at least one coefficient, from the constant term up.")
        vars(self)["coefficients"] = tuple(term * 1.0 for term in self.coefficients)

    def __call__(self, value: Any) -> Array:
        result = jnp.full(jnp.shape(value), self.coefficients[-1], float)
        for term in self.coefficients[-2::-1]:
            result = result * value + term
        return result


@record
class PowerLaw:
    """The curve `factor * value**exponent + offset`, with a finite gradient at zero.

    Args:
        factor: multiplies the power.
        exponent: the power.
        offset: the result at zero and below.
    """

    factor: Any
    exponent: Any
    offset: Any = 0.0

    def __post_init__(self) -> None:
        for name in ("factor", "exponent", "offset"):
            numbers(name, vars(self)[name])

    def __call__(self, value: Any) -> Array:
        positive = value > 0
        powered = jnp.exp(self.exponent * jnp.log(jnp.where(positive, value, 1.0)))
        return self.factor * jnp.where(positive, powered, 0) + self.offset
