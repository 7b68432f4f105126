"""Differential evolution, made of public operators, against NSGA-II over 16 seeds."""

from typing import NamedTuple

import jax

import jaxres
from jaxres import operators
from jaxres.optimizers import Clock
from jaxres.pareto import Population, unscored


class State(NamedTuple):
    x: jax.Array  # the candidates to score next
    best: Population


def init(settings: dict, key: jax.Array, problem: jaxres.Problem) -> State:
    x = operators.random_population(key, 50, problem.lower, problem.upper)
    return State(x, unscored(x, problem.n_objectives))


def tell(settings: dict, key: jax.Array, state: State, scored: Population, problem: jaxres.Problem, _: Clock) -> State:
    select_key, step_key, mutation_key = operators.split(key, 3)
    parents, distance = operators.crowded_survival(scored.join(state.best), 50)
    base, first, second = parents.x[operators.tournament(select_key, parents, 150, distance).reshape(3, 50)]
    children = operators.differential_step(step_key, base, first, second, problem.lower, problem.upper, **settings)
    return State(operators.polynomial_mutation(mutation_key, children, problem.lower, problem.upper), parents)


evolution = jaxres.Optimizer("differential", {"scale": 0.5, "rate": 0.5}, init, tell=tell, evaluations=50)
comparison = jaxres.compare("zdt1", [evolution, jaxres.nsga2(50)], seeds=16, evaluations=5_000)
print(comparison)
comparison.figures()["convergence"].savefig("new-optimizer.png", dpi=90)
