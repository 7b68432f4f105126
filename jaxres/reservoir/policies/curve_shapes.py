"""The shapes of rule curves, each decoded so that every candidate's curves are in order."""

from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxres.backend.numerics import clamp
from jaxres.backend.pytree import record, static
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


@record
class Points:
    """Curves through evenly spaced dates."""

    first: int = static()
    curves: int = static()
    points: int = static()
    seasons: int = static()

    @classmethod
    def added(
        cls, variables: Variables, names: list[str], unit: str, span: Range, points: int, seasons: int
    ) -> "Points":
        first = len(variables.names)
        for name in names:
            variables.add(name, unit, *span, season_labels(points))
        return cls(first, len(names), points, seasons)

    def _ordered(self, x: Array) -> list[Array]:
        return in_order(list(x[self.first : self.first + self.curves * self.points].reshape(self.curves, self.points)))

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
