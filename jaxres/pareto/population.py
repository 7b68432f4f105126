"""A fixed-size set of scored candidates."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxres.backend.numerics import rows
from jaxres.backend.reprs import short_repr
from jaxres.errors import InputError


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
        """The number of slots, empty ones included."""
        return self.violation.shape[-1]

    @property
    def valid(self) -> Array:
        """A mask of the slots that hold a candidate with finite scores, `(size,)`."""
        return self.violation < jnp.inf

    def take(self, indices: Array) -> "Population":
        """Pick rows.

        Args:
            indices: the rows to take, each from 0 to `size - 1`. They may repeat.

        Returns:
            A population with a slot for each index.
        """
        return jax.tree.map(lambda field: rows(field, indices), self)

    def join(self, other: "Population") -> "Population":
        """Put two populations together.

        Args:
            other: one with the same variables and objectives.

        Returns:
            This population's rows, followed by those of `other`.
        """
        return jax.tree.map(lambda first, second: jnp.concatenate([first, second]), self, other)

    def where(self, mask: Array, other: "Population") -> "Population":
        """Choose between two populations, slot by slot.

        Args:
            mask: true where this population's row is wanted, `(size,)`.
            other: one of the same size, whose rows fill the other slots.

        Returns:
            A population of the same size.
        """
        return Population(
            jnp.where(mask[:, None], self.x, other.x),
            jnp.where(mask[:, None], self.cost, other.cost),
            jnp.where(mask, self.violation, other.violation),
        )

    def only(self, mask: Array) -> "Population":
        """Empty some slots.

        Args:
            mask: true for the slots to keep, `(size,)`.

        Returns:
            A population of the same size.
        """
        return Population(
            self.x, jnp.where(mask[:, None], self.cost, jnp.inf), jnp.where(mask, self.violation, jnp.inf)
        )


def check_rows(cost: Array, **columns: Array | None) -> None:
    """Refuse costs that are not a table, or a column that has not one entry for each of its rows."""
    if cost.ndim != 2 or not cost.size:
        raise InputError(f"`cost` needs a row a solution and a column an objective, but its shape is {cost.shape}.")
    for name, column in columns.items():
        if column is not None and column.shape != cost.shape[:1]:
            raise InputError(f"`{name}` needs a number for each of the {len(cost)} rows, not the shape {column.shape}.")


def scored(x: Array, cost: Array, violation: Array) -> Population:
    """A population from raw scores, with non-finite ones marked so that they rank last."""
    finite = jnp.isfinite(cost).all(axis=1) & (violation < jnp.inf)
    return Population(x, cost, jnp.maximum(violation, 0)).only(finite)


def unscored(x: Array, objectives: int) -> Population:
    """Empty slots, which any finite candidate beats. An archive starts as these.

    Args:
        x: decisions to fill the slots with, `(size, variables)`.
        objectives: how many there are.

    Returns:
        A population whose costs and violations are infinite.

    >>> unscored(jnp.zeros((3, 5)), 2)
    Population(x=float32[3,5], cost=float32[3,2], violation=float32[3])
    """
    return Population(x, jnp.full((len(x), objectives), jnp.inf, x.dtype), jnp.full(len(x), jnp.inf, x.dtype))
