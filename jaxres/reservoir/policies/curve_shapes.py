"""The shapes of rule curves, each decoded so that every candidate's curves are in order and of that shape."""

from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxres.backend.numerics import clamp
from jaxres.backend.pytree import record, static
from jaxres.hydrology.calendar import DAYS_PER_YEAR
from jaxres.reservoir import checks
from jaxres.reservoir.policies.variables import Variables, over_the_year, season_labels

Range = tuple[float, float]
_CORNERS = ("fall starts", "fall ends", "rise starts", "rise ends")


def in_order(values: Sequence[Array]) -> list[Array]:
    """The same arrays sorted entry by entry, lowest first. For a few of them this beats a sort, and has a gradient."""
    ordered = list(values)
    for last in range(len(ordered) - 1, 0, -1):
        for k in range(last):
            ordered[k : k + 2] = jnp.minimum(ordered[k], ordered[k + 1]), jnp.maximum(ordered[k], ordered[k + 1])
    return ordered


def with_one_peak(values: Array) -> Array:
    """The highest curve, nowhere above `values`, that rises once a year to their highest and falls once from it.

    A date keeps the lowest value on the way to it from the peak, going round the year in the better direction.
    """
    dates = jnp.arange(len(values))
    after_peak = (dates - jnp.argmax(values)) % len(values)
    forwards = jnp.where(after_peak[None] <= after_peak[:, None], values[None], jnp.inf).min(axis=1)
    backwards = jnp.where(after_peak[None] >= after_peak[:, None], values[None], jnp.inf).min(axis=1)
    return jnp.maximum(forwards, backwards)


def with_slope(values: Array, step: Any) -> Array:
    """The highest curve, nowhere above `values`, that changes by at most `step` between dates. It adds no peak."""
    apart = np.abs(np.arange(len(values)) - np.arange(len(values))[:, None])
    return (values[None] + step * jnp.asarray(np.minimum(apart, len(values) - apart), float)).min(axis=1)


def checked_slope(max_slope: Any) -> Any:
    return checks.within("max_slope", max_slope, above=True, single=True)


@record
class Points:
    """Curves through evenly spaced dates. With `one_peak` or a `max_slope`, which is a day's, they are cut to shape."""

    first: int = static()
    curves: int = static()
    points: int = static()
    seasons: int = static()
    one_peak: bool = static(default=False)
    max_slope: Any = None

    @classmethod
    def added(
        cls, variables: Variables, names: list[str], unit: str, span: Range, points: int, seasons: int, **shape: Any
    ) -> "Points":
        first = len(variables.names)
        for name in names:
            variables.add(name, unit, *span, season_labels(points))
        return cls(first, len(names), points, seasons, **shape)

    def _ordered(self, x: Array) -> list[Array]:
        curves = in_order(
            list(x[self.first : self.first + self.curves * self.points].reshape(self.curves, self.points))
        )
        if not self.one_peak and self.max_slope is None:
            return curves
        # Shaping only lowers a curve. From the top down, each therefore stays under the one above it.
        for k in reversed(range(self.curves)):
            curve = curves[k] if k == self.curves - 1 else jnp.minimum(curves[k], curves[k + 1])
            curve = with_one_peak(curve) if self.one_peak else curve
            curves[k] = curve if self.max_slope is None else with_slope(curve, self.max_slope * self._days_apart)
        return curves

    @property
    def _days_apart(self) -> float:
        return DAYS_PER_YEAR / self.points

    def canonical(self, x: Array) -> Array:
        return _written(x, self.first, self._ordered(x))

    def __call__(self, x: Array) -> list[Array]:
        return [over_the_year(curve, self.seasons) for curve in self._ordered(x)]


@record
class Trapezoids:
    """Curves that stay high, fall, stay low and rise again: two heights and four whole seasons each, from 1.

    Each curve's heights are above those of the curve below it, and its four seasons rise strictly.
    """

    first: int = static()
    curves: int = static()
    seasons: int = static()

    @classmethod
    def added(cls, variables: Variables, names: list[str], unit: str, span: Range, seasons: int) -> "Trapezoids":
        first = len(variables.names)
        for name in names:
            variables.add(name, unit, *span, ("high", "low"))
            variables.add(f"{name}_season", "", 1, seasons, _CORNERS, integer=True)
        return cls(first, len(names), seasons)

    def _ordered(self, x: Array) -> list[tuple[Array, ...]]:
        table = x[self.first : self.first + 6 * self.curves].reshape(self.curves, 6)
        low, high = (in_order(list(column)) for column in in_order([table[:, 0], table[:, 1]]))
        corners = in_order([table[:, k] for k in range(2, 6)])
        for k in range(4):
            earliest = corners[k - 1] + 1 if k else 1
            corners[k] = jnp.minimum(jnp.maximum(corners[k], earliest), self.seasons - 3 + k)
        return [(high[c], low[c], *(corner[c] for corner in corners)) for c in range(self.curves)]

    def canonical(self, x: Array) -> Array:
        return _written(x, self.first, [jnp.stack(curve) for curve in self._ordered(x)])

    def __call__(self, x: Array) -> list[Array]:
        season = jnp.asarray(np.arange(1, self.seasons + 1), float)

        def ramp(start: Array, end: Array) -> Array:
            return clamp((season - start) / (end - start), 0, 1)

        return [high - (high - low) * (ramp(a, b) - ramp(c, d)) for high, low, a, b, c, d in self._ordered(x)]


def _written(x: Array, first: int, parts: Sequence[Any]) -> Array:
    return jax.lax.dynamic_update_slice_in_dim(x, jnp.concatenate(parts), first, 0) if parts else x
