"""The epsilon-constraint method."""

import itertools

import numpy as np

from jaxres.errors import InputError
from jaxres.limits import count
from jaxres.operators.swarm import Coefficients
from jaxres.operators.sweep import LEAST_WEIGHT, MAX_POINTS, Subproblems, Sweep
from jaxres.optimizer import Coefficient, Optimizer, coefficient, settings_class, static


@settings_class
class Settings(Sweep):
    primary: int = static()

    def subproblems(self, objectives: int) -> Subproblems:
        """Each objective alone, and then the primary one within each point of a grid of limits."""
        if self.primary >= objectives:
            raise InputError(f"`primary` is {self.primary}, but the objectives run from 0 to {objectives - 1}.")
        if objectives == 1:
            return Subproblems(np.ones((1, 1)), np.full((1, 1), np.inf))
        side = 1
        while (side + 1) ** (objectives - 1) - 1 + objectives <= self.points:
            side += 1
        # The last corner of the grid holds nothing back, and so repeats the primary objective alone.
        grid = np.array(list(itertools.product(np.arange(1, side + 1) / side, repeat=objectives - 1)))[:-1]
        limits = np.vstack([np.full((objectives, objectives), np.inf), np.insert(grid, self.primary, np.inf, axis=1)])
        weights = np.eye(objectives)[[*range(objectives), *[self.primary] * len(grid)]]
        return Subproblems(np.maximum(weights, LEAST_WEIGHT), limits)


def epsilon_constraint(
    population: int = 20,
    *,
    points: int = 30,
    primary: int = 0,
    inertia: Coefficient = 0.729,
    cognitive: Coefficient = 1.494,
    social: Coefficient = 1.494,
    mutation_rate: Coefficient = 0.2,
) -> Optimizer:
    """The epsilon-constraint method (Haimes et al. 1971): optimise one objective, with a limit on each of the others.

    The limits form a grid between the objectives' best and worst values, and each point of it has its own swarm.

    Args:
        population: the number of particles for each sub-problem.
        points: the most sub-problems, each of which gives one solution.
        primary: the index of the objective to optimise.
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
        count("primary", primary, 0),
    )
    return settings.optimizer("epsilon-constraint")
