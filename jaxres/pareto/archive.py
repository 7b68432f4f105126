"""A fixed-size store of the best candidates seen."""

from collections.abc import Callable
from typing import Any

import jax.numpy as jnp
from jax import Array

from jaxres.numerics import rows
from jaxres.pareto.crowding import crowding
from jaxres.pareto.dominance import non_dominated
from jaxres.pareto.population import Population
from jaxres.pareto.sorting import order_by


def crowding_among(cost: Array, members: Array) -> Array:
    """The crowding distance among the rows of the mask `members`."""
    return crowding(cost, ~members)


def update_archive(
    archive: Population,
    candidates: Population,
    *,
    limit: Any = None,
    merit: Callable[[Array, Array], Array] = crowding_among,
) -> Population:
    """The non-dominated of both, in an archive of the same size: best merit first, then empty slots.

    Args:
        limit: keep at most this many. It may be traced, so an archive can grow during a run.
        merit: `merit(cost, members)` scores the non-dominated rows; the lowest are dropped when there is no room.
    """
    pool = archive.join(candidates)
    members = non_dominated(pool.cost, pool.violation)
    kept = order_by(~members, jnp.where(members, -merit(pool.cost, members), 0))[: archive.size]
    occupied = rows(members, kept)
    if limit is not None:
        occupied &= jnp.arange(archive.size) < limit
    return pool.take(kept).only(occupied)
