"""A fixed-size set of scored candidates."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxres.backend.numerics import rows
from jaxres.backend.reprs import short_repr


class Population(NamedTuple):
    """Candidates in rows. An empty slot, or a candidate that scored NaN or infinity, has infinite cost and violation.

    Attributes:
        x: decisions, `(size, variables)`.
        cost: objectives to minimise, `(size, objectives)`.
        violation: zero where feasible, `(size,)`.
    """

    x: Array
    cost: Array
    violation: Array

    def __repr__(self) -> str:
        return short_repr(self)

    @property
    def size(self) -> int:
        return self.violation.shape[-1]

    @property
    def valid(self) -> Array:
        return self.violation < jnp.inf

    def take(self, indices: Array) -> "Population":
        return jax.tree.map(lambda field: rows(field, indices), self)

    def join(self, other: "Population") -> "Population":
        return jax.tree.map(lambda first, second: jnp.concatenate([first, second]), self, other)

    def where(self, mask: Array, other: "Population") -> "Population":
        """This population's rows where `mask` is true, and `other`'s elsewhere."""
        return Population(
            jnp.where(mask[:, None], self.x, other.x),
            jnp.where(mask[:, None], self.cost, other.cost),
            jnp.where(mask, self.violation, other.violation),
        )

    def only(self, mask: Array) -> "Population":
        """The same slots, emptied where `mask` is false."""
        return Population(
            self.x, jnp.where(mask[:, None], self.cost, jnp.inf), jnp.where(mask, self.violation, jnp.inf)
        )


def scored(x: Array, cost: Array, violation: Array) -> Population:
    """A population from raw scores, with non-finite ones marked so that they rank last."""
    finite = jnp.isfinite(cost).all(axis=1) & (violation < jnp.inf)
    return Population(x, cost, jnp.maximum(violation, 0)).only(finite)


def unscored(x: Array, objectives: int) -> Population:
    """Empty slots that hold `x`, and that any finite candidate beats."""
    return Population(x, jnp.full((len(x), objectives), jnp.inf, x.dtype), jnp.full(len(x), jnp.inf, x.dtype))
