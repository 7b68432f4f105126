"""Limits on release as curves: stating them against level, adding them up, and solving a step that they bind."""

import functools
import operator
from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxres.backend.numerics import larger, smaller
from jaxres.errors import InputError
from jaxres.reservoir.checks import is_traced
from jaxres.reservoir.curves import Curve, Table

# A formula becomes a table of this many rows.
_SAMPLES = 33


def of_level(rating: Curve, level: Table, *, sill: float | None = None) -> Table:
    """A curve of level, restated as a table of storage, which is what a `Reservoir` takes.

    A table is restated exactly. Any other curve is sampled at 33 levels, from the sill to the top of `level`.

    Args:
        rating: a curve of the lake's level in m, such as a spillway's flow in hm3 a day.
        level: the lake's level against storage.
        sill: a level below which the result is zero.

    Returns:
        The same curve against storage in hm3.

    Examples:
        >>> level = Table([0, 100], [50, 60])
        >>> float(of_level(Table([58, 60], [0, 4]), level)(90.0))
        2.0
    """
    if not isinstance(level, Table):
        raise InputError("A curve of level needs the lake's `level` as a table. Give a table, or a curve of storage.")
    if is_traced(rating, level):
        raise InputError("`of_level` needs known numbers. Under a trace, write `lambda s: rating(level(s))`.")
    if not isinstance(rating, Table):
        rating = sampled(rating, level.y[0] if sill is None else sill, level.y[-1])
    if sill is not None:
        rating = above(rating, sill)
    heights = np.union1d(rating.x, level.y)
    if not level.extend:
        heights = heights[(heights >= level.y[0]) & (heights <= level.y[-1])]
    # One more point on each side, so that the end lines are those that both curves continue.
    beyond = rating.extend and level.extend
    heights = np.concatenate([heights[:1] - 1, heights, heights[-1:] + 1]) if beyond else heights
    storages = values_at(Table(level.y, level.x, extend=level.extend, steps=True), heights)
    return _through(storages, values_at(rating, heights, left=True), values_at(rating, heights), extend=beyond)


def sampled(formula: Curve, low: float, high: float) -> Table:
    """Any curve as a table."""
    x = np.linspace(low, high, _SAMPLES)
    with jax.enable_x64(), jax.ensure_compile_time_eval():
        return Table(x, np.asarray(formula(x)))


def above(table: Table, sill: float) -> Table:
    """The table, but zero below `sill`."""
    x = np.union1d(table.x[table.x > sill], [sill - 1, sill, max(sill, table.x[-1]) + 1])
    before, after = np.where(x > sill, values_at(table, x, left=True), 0), np.where(x >= sill, values_at(table, x), 0)
    return _through(x, before, after, extend=table.extend)


def summed(tables: Sequence[Table]) -> Table:
    """The sum of several outlets' tables. One that is continued below zero takes nothing from the others."""
    x = functools.reduce(np.union1d, [knots for table in tables for knots in (table.x, _zeros(table))])
    x = np.concatenate([x[:1] - 1, x, x[-1:] + 1])
    before, after = (sum(values_at(each, x, left=left).clip(0) for each in tables) for left in (True, False))
    return _through(x, before, after, extend=any(table.extend for table in tables))


def _zeros(table: Table) -> np.ndarray:
    """Where the table's lines cross zero. Storages well below an empty lake do not matter."""
    lines = np.flatnonzero(table.slopes)
    x = table.x[lines] - table.y[lines] / table.slopes[lines]
    ends = np.concatenate([[-np.inf], table.x[1:-1], [np.inf]]) if table.extend else table.x
    return x[(x > ends[lines]) & (x < ends[lines + 1]) & (x > -2)]


def values_at(table: Table, x: Any, *, left: bool = False) -> Any:
    """A table's values in float64. With `left`, a step has the value before it."""
    x = np.asarray(x, float)
    inside = x if table.extend else np.clip(x, table.x[0], table.x[-1])
    first = 0 if table.steps else len(table.jumps)
    place = np.searchsorted(table.x, x, "left" if left else "right") - 1
    line = np.clip(place, first, len(table.x) - 2)
    found = table.y[line] + table.slopes[line] * (inside - table.x[line])
    return found if table.extend else np.where(place == len(table.x) - 1, table.y[-1], found)


def _through(x: np.ndarray, before: Any, after: Any, *, extend: bool) -> Table:
    """The shortest table that arrives at each `x` with the value `before`, and leaves with the value `after`."""
    points = np.column_stack([np.repeat(x, 2), np.column_stack([before, after]).ravel()])
    size = np.abs(points).max(axis=0) + 1e-300
    kept = [points[0]]
    for point, following in zip(points[1:], [*points[2:], None], strict=True):
        into = (point - kept[-1]) / size
        if np.abs(into).max() < 1e-13:
            continue
        if following is not None:
            out = (following - point) / size
            if np.abs(out).max() < 1e-13:  # the same point again decides
                continue
            if abs(into[0] * out[1] - into[1] * out[0]) <= 1e-10 * np.abs(into).max() * np.abs(out).max():
                continue
        kept.append(point)
    while not extend and len(kept) > 2 and kept[0][1] == kept[1][1]:
        del kept[0]
    while not extend and len(kept) > 2 and kept[-1][1] == kept[-2][1]:
        del kept[-1]
    x, y = np.array(kept).T
    return Table(x, y, extend=extend, steps=bool((np.diff(x) == 0).any()))


def level_pool(limit: Table, days: Any) -> Curve:
    """The volume that passes in a step of `days`, as a function of the water that would otherwise be in the lake.

    It solves `volume = days * limit(water - volume)`, as level-pool routing does. The limit is thus read at the step's
    end, which is stable for a step of any length. The limit must not fall as the lake rises.
    """
    volumes = jnp.asarray(limit.y) * days
    knots = limit.x + volumes
    widths = knots[1:] - knots[:-1]
    slopes = (volumes[1:] - volumes[:-1]) / jnp.where(widths > 0, widths, 1)
    last = len(knots) - 1

    def volume(water: Array) -> Array:
        water = water if limit.extend else larger(water, knots[0])
        reached = [
            knots[0],
            *(water if limit.extend and k == last else smaller(water, knots[k]) for k in range(1, last + 1)),
        ]
        ramps = [slopes[k] * (reached[k + 1] - reached[k]) for k in range(last)]
        passed = functools.reduce(operator.add, ramps, volumes[0])
        return larger(passed, 0) if limit.extend else passed

    return volume
