"""A fixed-size store of the best candidates seen."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from jaxres.backend.sharding import on_whole_arrays
from jaxres.pareto.crowding import crowded_order, crowding
from jaxres.pareto.population import Population


def crowding_among(cost: Array, members: Array) -> Array:
    """The crowding distance among the rows of the mask `members`."""
    return crowding(cost, ~members)


@jax.jit
@on_whole_arrays
def update_archive(archive: Population, candidates: Population, *, limit: Any = None) -> Population:
    """The non-dominated of both, in an archive of the same size: least crowded first, then empty slots.

    Args:
        limit: keep at most this many. It may be traced, so an archive can grow during a run.
    """
    pool = archive.join(candidates)
    kept, occupied = (column[: archive.size] for column in crowded_order(pool.cost, pool.violation))
    if limit is not None:
        occupied &= jnp.arange(archive.size) < limit
    return pool.take(kept).only(occupied)
