"""The default method: it chooses a search from what the problem allows."""

from jaxres.backend.pytree import replace
from jaxres.limits import count
from jaxres.operators.descent import why_no_gradient
from jaxres.optimizer import Optimizer
from jaxres.optimizers.gradient import LEARNING_RATE, STEPS, Settings, assembled
from jaxres.problem import Problem


def auto(population: int = 100) -> Optimizer:
    """Breed a population and, where the problem has useful gradients, descend them too. Both feed one front.

    The choice rests on the problem's structure alone, and the result's `note` states it. The front holds up to twice
    `population` solutions.
    """
    size = count("population", population, 2)
    return assembled("auto", Settings(0, size, 2 * size, STEPS, LEARNING_RATE), generations=600, adapt=_adapt)


def _adapt(optimizer: Optimizer, problem: Problem) -> Optimizer:
    if reason := why_no_gradient(problem):
        return replace(optimizer, adapt=None, note=f"auto chose population search alone, as {reason}.")
    settings = optimizer.settings
    walkers = max(settings.children * 12 // 25, problem.n_objectives)
    note = f"auto chose gradient descent towards {walkers} parts of the front, beside population search."
    return assembled("auto", replace(settings, walkers=walkers), note=note)
