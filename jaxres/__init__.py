"""Multi-objective reservoir operation in JAX."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from jaxres.exports import on_first_use

__version__ = "0.1.0"

if TYPE_CHECKING:
    from jaxres.errors import InputError as InputError
    from jaxres.exact.dynamic import dp as dp
    from jaxres.optimizers.auto import auto as auto
    from jaxres.optimizers.em_mopso import em_mopso as em_mopso
    from jaxres.optimizers.epsilon_constraint import epsilon_constraint as epsilon_constraint
    from jaxres.optimizers.gradient import gradient as gradient
    from jaxres.optimizers.mmga import mmga as mmga
    from jaxres.optimizers.mopso import mopso as mopso
    from jaxres.optimizers.mpca_sa import mpca_sa as mpca_sa
    from jaxres.optimizers.nsga2 import nsga2 as nsga2
    from jaxres.optimizers.pso import pso as pso
    from jaxres.optimizers.tv_mopso import tv_mopso as tv_mopso
    from jaxres.optimizers.weighting import weighting as weighting
    from jaxres.problem import Problem as Problem
    from jaxres.runner.ask_tell import AskTell as AskTell
    from jaxres.runner.ensembles.seeds import optimize_seeds as optimize_seeds
    from jaxres.runner.loop import optimize as optimize
    from jaxres.runner.polish import polish as polish
    from jaxres.runner.result import Front as Front
    from jaxres.runner.result import Result as Result
    from jaxres.study import load_study as load_study

# Names load on first use, so that `jaxres --help` does not wait for JAX.
_MODULES = {
    "jaxres.errors": ["InputError"],
    "jaxres.optimizers.auto": ["auto"],
    "jaxres.exact.dynamic": ["dp"],
    "jaxres.optimizers.em_mopso": ["em_mopso"],
    "jaxres.optimizers.gradient": ["gradient"],
    "jaxres.optimizers.mmga": ["mmga"],
    "jaxres.optimizers.mopso": ["mopso"],
    "jaxres.optimizers.mpca_sa": ["mpca_sa"],
    "jaxres.optimizers.nsga2": ["nsga2"],
    "jaxres.optimizers.pso": ["pso"],
    "jaxres.optimizers.epsilon_constraint": ["epsilon_constraint"],
    "jaxres.optimizers.weighting": ["weighting"],
    "jaxres.optimizers.tv_mopso": ["tv_mopso"],
    "jaxres.problem": ["Problem"],
    "jaxres.runner.ask_tell": ["AskTell"],
    "jaxres.runner.ensembles.seeds": ["optimize_seeds"],
    "jaxres.runner.loop": ["optimize"],
    "jaxres.runner.polish": ["polish"],
    "jaxres.runner.result": ["Front", "Result"],
    "jaxres.study": ["load_study"],
}
_PACKAGES = (
    "cases",
    "exact",
    "hydrology",
    "operators",
    "optimizers",
    "pareto",
    "report",
    "reservoir",
    "runner",
    "study",
)
__all__ = sorted(name for names in _MODULES.values() for name in names)
_find = on_first_use(__name__, _MODULES)


def __getattr__(name: str) -> Any:
    return import_module(f"jaxres.{name}") if name in _PACKAGES else _find(name)


def __dir__() -> list[str]:
    return [*__all__, *_PACKAGES]
