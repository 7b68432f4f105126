"""Methods with one of our own choices changed, to show which results depend on that choice."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
from jax import Array

import jaxres
from jaxres import Optimizer, Population, Problem, operators
from jaxres.operators import Swarm
from jaxres.optimizers import Clock

Survival = Callable[[Population, Population], Population]


def published_nsga2(population: int, **settings: Any) -> Optimizer:
    """NSGA-II as Deb et al. give it. Our default has another tournament, and mutates copies of a parent."""
    return jaxres.nsga2(population, tournament="rank", mutate_copies=False, **settings)


def tv_mopso_variant(*, fly_back: bool, by_coordinate: bool = False) -> Optimizer:
    """`jaxres.tv_mopso` with the paper's settings, in which the fly-back can be left out."""
    particles = 50

    def init(settings: None, key: Array, problem: Problem) -> Swarm:
        return operators.random_swarm(key, particles, problem.lower, problem.upper, problem.n_objectives, archive=100)

    def tell(settings: None, key: Array, swarm: Swarm, scored: Population, problem: Problem, clock: Clock) -> Swarm:
        (leader_key, move_key, mutation_key), bounds = operators.split(key, 3), (problem.lower, problem.upper)
        best, density, _ = operators.density_survival(swarm.best, scored)
        swarm = operators.update_personal_best(swarm, scored)
        if fly_back:
            swarm = operators.fly_back(swarm, scored)
        leaders = operators.choose_leaders(leader_key, best, particles, jax.lax.rsqrt(density))
        pulls = {"inertia": (0.7, 0.4), "cognitive": (2.5, 0.5), "social": (0.5, 2.5)}
        now = {name: clock.read(ends) for name, ends in pulls.items()}
        swarm = operators.move_swarm(move_key, swarm, leaders, *bounds, **now, by_coordinate=by_coordinate)
        x = operators.non_uniform_mutation(mutation_key, swarm.x, *bounds, rate=0.2, exponent=(1 - clock.progress) ** 5)
        return swarm._replace(x=x, best=best)

    name = f"tv-mopso, fly_back={fly_back}, by_coordinate={by_coordinate}"
    return Optimizer(name, None, init, tell=tell, evaluations=particles, generations=500)


class Archived(NamedTuple):
    """A method's own state, its next candidates, and the archive that is reported in place of its own result."""

    own: Any
    x: Array
    best: Population


def by_density(archive: Population, scored: Population) -> Population:
    """The archive of our MMGA and TV-MOPSO, which drops the most crowded solution, one at a time."""
    return operators.density_survival(archive, scored)[0]


def by_crowding(archive: Population, scored: Population) -> Population:
    """NSGA-II's survival, which drops all solutions at once by their crowding distance."""
    return operators.crowded_survival(scored.join(archive), archive.size)[0]


def with_archive(method: Optimizer, survival: Survival) -> Optimizer:
    """The same search, reporting what `survival` keeps of all the candidates that it scores."""

    def init(settings: Any, key: Array, problem: Problem) -> Archived:
        own = method.init(settings, key, problem)
        return Archived(own, own.x, own.best)

    def tell(
        settings: Any, key: Array, state: Archived, scored: Population, problem: Problem, clock: Clock
    ) -> Archived:
        assert method.tell is not None
        own = method.tell(settings, key, state.own, scored, problem, clock)
        return Archived(own, own.x, survival(state.best, scored))

    name = f"{method.name} {survival.__name__}"
    return Optimizer(name, method.settings, init, tell=tell, evaluations=method.evaluations)
