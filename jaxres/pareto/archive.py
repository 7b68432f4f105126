"""A fixed-size store of the best candidates seen."""

import jax
import jax.numpy as jnp
from jax import Array

from jaxres.backend.sharding import on_whole_arrays
from jaxres.errors import InputError
from jaxres.pareto.crowding import crowded_order, crowding
from jaxres.pareto.population import Population


def crowding_among(cost: Array, members: Array) -> Array:
    """The crowding distance among the rows of the mask `members`."""
    return crowding(cost, ~members)


@jax.jit
@on_whole_arrays
def update_archive(archive: Population, candidates: Population, *, limit: int | Array | None = None) -> Population:
    """Keep the non-dominated of an archive and some new candidates. If too many remain, the most crowded go.

    Args:
        archive: the solutions kept so far. At the start of a run it is `unscored`.
        candidates: newly scored solutions, any number of them.
        limit: keep at most this many. It may be traced, so an archive can grow during a run.

    Returns:
        An archive of the same size, with the least crowded first and the empty slots last.
    """
    if any(old.shape[1:] != new.shape[1:] for old, new in zip(archive, candidates, strict=True)):
        raise InputError(f"The archive and the candidates differ in variables or objectives: {archive}, {candidates}.")
    pool = archive.join(candidates)
    kept, occupied, _ = (column[: archive.size] for column in crowded_order(pool.cost, pool.violation))
    if limit is not None:
        occupied &= jnp.arange(archive.size) < limit
    return pool.take(kept).only(occupied)
