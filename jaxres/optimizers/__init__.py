"""Search methods, and the parts to build another from."""

from collections.abc import Callable

from jaxres.optimizers.base import Clock, Optimizer
from jaxres.optimizers.draws import Draws
from jaxres.optimizers.nsga2 import nsga2

METHODS: dict[str, Callable[..., Optimizer]] = {
    "nsga2": nsga2,
}

__all__ = ["METHODS", "Clock", "Draws", "Optimizer", "nsga2"]
