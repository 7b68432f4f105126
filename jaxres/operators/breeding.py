"""The usual breeding of a real-coded genetic algorithm: simulated binary crossover, then polynomial mutation."""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxres.backend.kernels import drawn_once
from jaxres.backend.numerics import rows
from jaxres.operators.crossover import simulated_binary
from jaxres.operators.draws import split
from jaxres.operators.mutation import polynomial_mutation
from jaxres.optimizer import Clock, Coefficient, coefficient
from jaxres.problem import Problem


class Breeding(NamedTuple):
    crossover_rate: Coefficient
    mutation_rate: Coefficient | None
    crossover_index: Coefficient
    mutation_index: Coefficient

    def children(self, key: Array, x: Array, winners: Array, problem: Problem, clock: Clock) -> Array:
        """Two children of each pair of the rows `winners` of `x`."""
        crossover_key, mutation_key = split(key)
        first, second = (rows(x, half) for half in drawn_once(winners[::2], winners[1::2]))
        rate, index = clock.read(self.crossover_rate), clock.read(self.crossover_index)
        crossed = jnp.concatenate(simulated_binary(crossover_key, first, second, rate=rate, index=index))
        genes = None if self.mutation_rate is None else clock.read(self.mutation_rate)
        bounds = (problem.lower, problem.upper)
        return polynomial_mutation(mutation_key, crossed, *bounds, rate=genes, index=clock.read(self.mutation_index))


def checked_breeding(crossover_rate: Any, mutation_rate: Any, crossover_index: Any, mutation_index: Any) -> Breeding:
    return Breeding(
        coefficient("crossover_rate", crossover_rate, high=1),
        None if mutation_rate is None else coefficient("mutation_rate", mutation_rate, high=1),
        coefficient("crossover_index", crossover_index),
        coefficient("mutation_index", mutation_index),
    )
