"""The weighting method."""

import numpy as np

from jaxres.limits import count
from jaxres.operators.swarm import Coefficients
from jaxres.operators.sweep import LEAST_WEIGHT, MAX_POINTS, Subproblems, Sweep
from jaxres.optimizer import Coefficient, Optimizer, coefficient, settings_class
from jaxres.pareto.lattice import simplex_lattice


@settings_class
class Settings(Sweep):
    def subproblems(self, objectives: int) -> Subproblems:
        weights = simplex_lattice(self.points, objectives)
        return Subproblems(np.maximum(weights, LEAST_WEIGHT), np.full(weights.shape, np.inf))


def weighting(
    population: int = 20,
    *,
    points: int = 30,
    inertia: Coefficient = 0.729,
    cognitive: Coefficient = 1.494,
    social: Coefficient = 1.494,
    mutation_rate: Coefficient = 0.2,
) -> Optimizer:
    """The weighting method: minimise `sum(weight * scaled cost)` for evenly spread weights, with a swarm for each.

    It cannot find the concave parts of a front.

    Args:
        population: the number of particles for each sub-problem.
        points: the most sub-problems, each of which gives one solution.
        inertia: `w`, the share of its velocity that a particle keeps.
        cognitive: `c1`, the pull towards a particle's personal best.
        social: `c2`, the pull towards its leader.
        mutation_rate: the share of particles that have one coordinate mutated, as in `tv_mopso`.

    Returns:
        The optimizer, for `jaxres.optimize` or `jaxres.run`.
    """
    settings = Settings(
        count("population", population),
        count("points", points, 1, MAX_POINTS),
        Coefficients(inertia, cognitive, social).checked(),
        coefficient("mutation_rate", mutation_rate, high=1),
    )
    return settings.optimizer("weighting")
