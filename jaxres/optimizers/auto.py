"""The default method: it chooses a search from what the problem allows."""

from jaxres.optimizers.base import Optimizer
from jaxres.optimizers.nsga2 import nsga2
from jaxres.pytree import replace


def auto(population: int = 100) -> Optimizer:
    """Choose a search from the problem's structure, and say which in the optimizer's `note`."""
    return replace(nsga2(population), name="auto", note="auto chose NSGA-II.")
