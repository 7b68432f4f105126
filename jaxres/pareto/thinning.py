"""Thinning a front that is too large: its least useful row goes, one at a time."""

import functools
import operator
from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import Array

from jaxres.backend.kernels import by_device, fused
from jaxres.backend.numerics import larger, ordered_bits, row, smaller, with_row
from jaxres.backend.rounds import in_rounds

Distances = Callable[[list[Array], list[Array]], list[Array]]
Worth = Callable[[Callable[[Array], Array], list[Array]], Array]
_ESSENTIAL = 1e30
# Volumes are measured from this point, where the front spans 0 to 1 in each objective.
_REFERENCE = 1.3
# An end is best in one objective plus this share of the others. A far outlier that leads by a hair is then no end.
_TIE_BREAK = 5e-4
_ROUNDS_A_TRIP = 3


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
    """The members that are left after the one of least worth has gone, again and again. A worth can only rise.

    Args:
        apart: `apart(own, other)` is a list of distances between rows, none of them negative.
        worth_of: `worth_of(pick, nearest)` is a row's worth from the least of each distance. `pick` takes its entry
            from an array over all rows.
    """
    in_turn, at_once = (functools.partial(form, size, apart, worth_of) for form in (_thin_in_turn, _thin_at_once))
    return by_device(columns, members, cpu=in_turn, other=at_once)


def _thin_at_once(size: int, apart: Distances, worth_of: Worth, columns: list[Array], members: Array) -> Array:
    """Each round drops every row whose turn is sure to come, and whose going early changes no other row's turn.

    Only rows of less worth can go before a row. So its turn is sure if they are fewer than the excess, and none is its
    nearest. It may go early if none of them could come to have it as their nearest first.
    """
    places = jnp.arange(len(members), dtype=jnp.int32)

    def own(values: Array) -> Array:
        return values[:, None]

    def others(mask: Array) -> list[Array]:
        # Every distance involves a mask. One that two reductions had in common would be stored, for all pairs.
        return [jnp.where(mask, column, -_ESSENTIAL)[None] for column in columns]

    def thinning(kept: Array) -> Array:
        distances = apart([*map(own, columns)], others(kept))
        nearest = [jnp.where(own(places) == places[None], _ESSENTIAL, each).min(axis=1) for each in distances]
        # The barrier gives each worth one rounding. With two, a pair of rows could each wait for the other for ever.
        worth, kept = jax.lax.optimization_barrier((worth_of(lambda values: values, nearest), kept))
        order = jnp.where(kept, ordered_bits(worth), jnp.iinfo(jnp.int32).max)
        sooner = (order[None] < own(order)) | ((order[None] == own(order)) & (places[None] < own(places)))
        out, back = apart([*map(own, columns)], others(kept)), apart(others(kept), [*map(own, columns)])
        linked = [each <= own(least) for each, least in zip(out, nearest, strict=True)]
        if len(nearest) == 1:
            linked.append(worth_of(lambda values: values[None], back) <= own(worth))
        else:
            # Along a line, a row depends only on its neighbours. Rows that tie hide theirs, and so go first.
            tied = smaller(*nearest) == 0
            linked.append(tied[None] & ~own(tied))
            linked += [each <= least[None] for each, least in zip(back, nearest, strict=True)]
        ahead = jnp.where(sooner, jnp.where(functools.reduce(operator.or_, linked), jnp.inf, 1.0), 0.0).sum(axis=1)
        return kept & (ahead >= kept.sum() - size)

    return in_rounds(thinning, lambda kept: kept.sum() > size, members, _ROUNDS_A_TRIP)


def _thin_in_turn(size: int, apart: Distances, worth_of: Worth, columns: list[Array], members: Array) -> Array:
    """An old worth is a lower bound, so few need working out again."""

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
        index = jnp.min(jnp.where(ordered_bits(known) == ordered_bits(least), places, len(places) - 1))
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
    """The least of numbers that are not negative."""
    return jax.lax.bitcast_convert_type(jnp.min(ordered_bits(values)), jnp.float32)
