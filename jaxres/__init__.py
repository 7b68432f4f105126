"""Multi-objective reservoir operation in JAX."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from jaxres.errors import InputError as InputError
    from jaxres.optimizers import nsga2 as nsga2
    from jaxres.problem import Problem as Problem
    from jaxres.runner.loop import optimize as optimize
    from jaxres.runner.result import Front as Front
    from jaxres.runner.result import Result as Result

# Names load on first use, so that `jaxres --help` does not wait for JAX.
_MODULES = {
    "jaxres.errors": ["InputError"],
    "jaxres.problem": ["Problem"],
    "jaxres.runner.loop": ["optimize"],
    "jaxres.runner.result": ["Front", "Result"],
    "jaxres.runner.ask_tell": ["AskTell"],
    "jaxres.runner.ensemble": ["optimize_seeds"],
    "jaxres.study": ["load_study"],
    "jaxres.optimizers": [
        "nsga2",
        "mopso",
        "em_mopso",
        "tv_mopso",
        "pso",
        "mmga",
        "mpca_sa",
        "epsilon_constraint",
        "weighting",
        "gradient",
        "polish",
        "dp",
        "auto",
    ],
}
_PACKAGES = ("cases", "hydrology", "optimizers", "pareto", "report", "reservoir", "runner", "study")
_HOMES = {name: module for module, names in _MODULES.items() for name in names}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(_HOMES[name]), name)
    if name in _PACKAGES:
        return import_module(f"jaxres.{name}")
    raise AttributeError(f"module 'jaxres' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [*__all__, *_PACKAGES]
