"""Multi-objective reservoir operation in JAX."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from jaxres.exports import on_first_use
from jaxres.version import __version__ as __version__

if TYPE_CHECKING:
    from jaxres.backend.environment import use_cuda_graph as use_cuda_graph
    from jaxres.errors import InputError as InputError
    from jaxres.exact.dynamic import dp as dp
    from jaxres.optimizer import Optimizer as Optimizer
    from jaxres.optimizers.auto import auto as auto
    from jaxres.optimizers.em_mopso import em_mopso as em_mopso
    from jaxres.optimizers.epsilon_constraint import epsilon_constraint as epsilon_constraint
    from jaxres.optimizers.epsilon_nsga2 import epsilon_nsga2 as epsilon_nsga2
    from jaxres.optimizers.gradient import gradient as gradient
    from jaxres.optimizers.mmga import mmga as mmga
    from jaxres.optimizers.mopso import mopso as mopso
    from jaxres.optimizers.mpca_sa import mpca_sa as mpca_sa
    from jaxres.optimizers.nsga2 import nsga2 as nsga2
    from jaxres.optimizers.nsga3 import nsga3 as nsga3
    from jaxres.optimizers.pso import pso as pso
    from jaxres.optimizers.tv_mopso import tv_mopso as tv_mopso
    from jaxres.optimizers.weighting import weighting as weighting
    from jaxres.pareto.population import Population as Population
    from jaxres.problem import Labels as Labels
    from jaxres.problem import Problem as Problem
    from jaxres.problem import Stages as Stages
    from jaxres.readers import ReadOptions as ReadOptions
    from jaxres.report.comparison import Comparison as Comparison
    from jaxres.report.saved_run import SavedRun as SavedRun
    from jaxres.reservoir import Model as Model
    from jaxres.runner.ask_tell import AskTell as AskTell
    from jaxres.runner.ensembles.checkpoint import CheckpointWarning as CheckpointWarning
    from jaxres.runner.ensembles.seeds import optimize_seeds as optimize_seeds
    from jaxres.runner.polish import polish as polish
    from jaxres.runner.result import Front as Front
    from jaxres.runner.result import Result as Result
    from jaxres.runner.result import Snapshot as Snapshot
    from jaxres.runner.single import optimize as optimize
    from jaxres.study import Study as Study
    from jaxres.study import load_study as load_study
    from jaxres.workflow import RunWarning as RunWarning
    from jaxres.workflow import choose as choose
    from jaxres.workflow import compare as compare
    from jaxres.workflow import evaluate as evaluate
    from jaxres.workflow import hindcast as hindcast
    from jaxres.workflow import operate as operate
    from jaxres.workflow import read_run as read_run
    from jaxres.workflow import resume as resume
    from jaxres.workflow import run as run
    from jaxres.workflow import sdp as sdp
    from jaxres.workflow import simulate as simulate
    from jaxres.workflow import stress as stress

# Names load on first use, so that `jaxres --help` does not wait for JAX.
_MODULES = {
    "jaxres.backend.environment": ["use_cuda_graph"],
    "jaxres.errors": ["InputError"],
    "jaxres.optimizers.auto": ["auto"],
    "jaxres.exact.dynamic": ["dp"],
    "jaxres.optimizers.em_mopso": ["em_mopso"],
    "jaxres.optimizers.gradient": ["gradient"],
    "jaxres.optimizers.mmga": ["mmga"],
    "jaxres.optimizers.mopso": ["mopso"],
    "jaxres.optimizers.mpca_sa": ["mpca_sa"],
    "jaxres.optimizers.nsga2": ["nsga2"],
    "jaxres.optimizers.nsga3": ["nsga3"],
    "jaxres.optimizers.epsilon_nsga2": ["epsilon_nsga2"],
    "jaxres.optimizers.pso": ["pso"],
    "jaxres.optimizers.epsilon_constraint": ["epsilon_constraint"],
    "jaxres.optimizers.weighting": ["weighting"],
    "jaxres.optimizers.tv_mopso": ["tv_mopso"],
    "jaxres.problem": ["Labels", "Problem", "Stages"],
    "jaxres.runner.ask_tell": ["AskTell"],
    "jaxres.runner.ensembles.checkpoint": ["CheckpointWarning"],
    "jaxres.runner.ensembles.seeds": ["optimize_seeds"],
    "jaxres.runner.single": ["optimize"],
    "jaxres.runner.polish": ["polish"],
    "jaxres.runner.result": ["Front", "Result", "Snapshot"],
    "jaxres.study": ["Study", "load_study"],
    "jaxres.optimizer": ["Optimizer"],
    "jaxres.pareto.population": ["Population"],
    "jaxres.readers": ["ReadOptions"],
    "jaxres.report.comparison": ["Comparison"],
    "jaxres.report.saved_run": ["SavedRun"],
    "jaxres.reservoir": ["Model"],
    "jaxres.workflow": [
        *("RunWarning", "choose", "compare", "evaluate", "read_run", "resume", "run", "simulate"),
        *("hindcast", "operate", "sdp", "stress"),
    ],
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
    "testing",
    "workflow",
)
__all__ = sorted(name for names in _MODULES.values() for name in names)
_find = on_first_use(__name__, _MODULES)


def __getattr__(name: str) -> Any:
    return import_module(f"jaxres.{name}") if name in _PACKAGES else _find(name)


def __dir__() -> list[str]:
    return [*__all__, *_PACKAGES]
