"""Thinning a front that is too large: its least useful row goes, one at a time."""

import functools
import operator
from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import Array

from jaxres.backend.kernels import fused
from jaxres.backend.numerics import larger, row, smaller, with_row

Distances = Callable[[list[Array], list[Array]], list[Array]]
Worth = Callable[[Callable[[Array], Array], list[Array]], Array]
_ESSENTIAL = 1e30
# Volumes are measured from this point, where the front spans 0 to 1 in each objective.
_REFERENCE = 1.3
# An end is best in one objective plus this share of the others. A far outlier that leads by a hair is then no end.
_TIE_BREAK = 5e-4


def thinned(scaled: Array, members: Array, size: int, favour: Array | None = None) -> Array:
    """A mask of at most `size` of the `members`, which do not dominate each other and are scaled to span 0 to 1.

    With two objectives a row's use is the area that it alone dominates. With more, each row dominates a box. Its use is
    the least share of that box which another row misses, on a log scale, times the root of the box's volume. The volume
    itself would leave the front's edges too bare. The best row in each objective goes last. `favour` is a factor on
    each row's distances to the others.
    """
    scaled = jnp.where(members[:, None], scaled, 0).astype(jnp.float32)
    favour = jnp.ones(len(members), jnp.float32) if favour is None else favour.astype(jnp.float32)
    if scaled.shape[1] == 2:
        return fused(functools.partial(_thin_by_area, size))(list(scaled.T), favour, members)
    edges = jnp.log(_REFERENCE - smaller(scaled, 1))
    ends = jnp.argmin(jnp.where(members[:, None], scaled + _TIE_BREAK * scaled.sum(axis=1, keepdims=True), jnp.inf), 0)
    is_end = (jnp.arange(len(scaled))[:, None] == ends[None]).any(axis=1)
    weight = favour * jnp.exp(edges.sum(axis=1) / 2) * jnp.where(is_end, 1e12, 1)
    return fused(functools.partial(_thin_by_shortfall, size))(list(edges.T), weight, members)


def _thin_by_area(size: int, columns: list[Array], weight: Array, members: Array) -> Array:
    def gaps(own: list[Array], other: list[Array]) -> list[Array]:
        return [jnp.where(theirs >= mine, theirs - mine, _ESSENTIAL) for mine, theirs in zip(own, other, strict=True)]

    def area(pick: Callable[[Array], Array], nearest: list[Array]) -> Array:
        right, above = nearest
        return smaller(pick(weight) ** 2 * right * above + jnp.where(larger(right, above) > 2, 2, 0), 4)

    return _thin(size, columns, members, gaps, area)


def _thin_by_shortfall(size: int, columns: list[Array], weight: Array, members: Array) -> Array:
    def shortfall(own: list[Array], other: list[Array]) -> list[Array]:
        return [
            functools.reduce(operator.add, [larger(mine - theirs, 0) for mine, theirs in zip(own, other, strict=True)])
        ]

    return _thin(size, columns, members, shortfall, lambda pick, nearest: pick(weight) * smaller(nearest[0], 1e3))


def _thin(size: int, columns: list[Array], members: Array, apart: Distances, worth_of: Worth) -> Array:
    """A row's worth only rises as others go, so an old figure is a lower bound, and few need working out again.

    Args:
        apart: `apart(own, other)` is a list of distances between rows, none of them negative.
        worth_of: `worth_of(pick, nearest)` is a row's worth from the least of each distance. `pick` takes its entry
            from an array over all rows.
    """

    def come_nearer(index: Array, nearest: list[Array]) -> list[Array]:
        barred = jnp.where(places == index, _ESSENTIAL, row(absent, index))
        distances = apart(columns, [row(column, index) for column in columns])
        return [smaller(least, distance + barred) for least, distance in zip(nearest, distances, strict=True)]

    def worth(index: Array, absent: Array) -> Array:
        barred = jnp.where(places == index, _ESSENTIAL, absent)
        distances = apart([row(column, index) for column in columns], columns)
        return worth_of(lambda values: row(values, index), [_least(distance + barred) for distance in distances])

    def drop_or_update(carry: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        known, absent, count = carry
        # Of equals the first goes. Archives list newcomers first, so an equal one changes nothing.
        least = _least(known)
        index = jnp.min(jnp.where(_bits(known) == _bits(least), places, len(places) - 1))
        now = worth(index, absent)
        drop = ~(now > least)
        known = with_row(known, index, jnp.where(drop, _ESSENTIAL, now))
        return known, with_row(absent, index, jnp.where(drop, _ESSENTIAL, 0)), count - drop.astype(jnp.int32)

    places = jnp.arange(len(members), dtype=jnp.int32)
    absent = jnp.where(members, 0, _ESSENTIAL).astype(jnp.float32)
    count = members.sum(dtype=jnp.int32)
    rows = jnp.where(count > size, len(members), 0).astype(jnp.int32)
    far = [jnp.full_like(absent, _ESSENTIAL) for _ in apart(columns, columns)]
    known = worth_of(lambda values: values, jax.lax.fori_loop(jnp.int32(0), rows, come_nearer, far))
    return jax.lax.while_loop(lambda carry: carry[2] > size, drop_or_update, (known + absent, absent, count))[1] == 0


def _least(values: Array) -> Array:
    """The least of numbers that are not negative. Their bits have the same order, and a CPU compares those faster."""
    return jax.lax.bitcast_convert_type(jnp.min(_bits(values)), jnp.float32)


def _bits(values: Array) -> Array:
    return jax.lax.bitcast_convert_type(values, jnp.int32)
