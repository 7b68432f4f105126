"""Search methods, one in each module, and the types for writing your own."""

from jaxres.exports import on_first_use
from jaxres.operators.draws import Draws
from jaxres.optimizer import Clock, Init, Optimizer, PopulationState, State, Step, Tell, settings_class, static
from jaxres.optimizers.auto import auto
from jaxres.optimizers.em_mopso import em_mopso
from jaxres.optimizers.epsilon_constraint import epsilon_constraint
from jaxres.optimizers.epsilon_nsga2 import epsilon_nsga2
from jaxres.optimizers.gradient import gradient
from jaxres.optimizers.mmga import mmga
from jaxres.optimizers.mopso import mopso
from jaxres.optimizers.mpca_sa import mpca_sa
from jaxres.optimizers.nsga2 import nsga2
from jaxres.optimizers.nsga3 import nsga3
from jaxres.optimizers.pso import pso
from jaxres.optimizers.tv_mopso import tv_mopso
from jaxres.optimizers.weighting import weighting

__all__ = [
    "METHODS",
    "Clock",
    "Draws",
    "Init",
    "Optimizer",
    "PopulationState",
    "State",
    "Step",
    "Tell",
    "auto",
    "dp",
    "em_mopso",
    "epsilon_constraint",
    "epsilon_nsga2",
    "gradient",
    "mmga",
    "mopso",
    "mpca_sa",
    "nsga2",
    "nsga3",
    "pso",
    "settings_class",
    "static",
    "tv_mopso",
    "weighting",
]
__getattr__ = on_first_use(__name__, {"jaxres.exact": ["dp"], "jaxres.workflow.methods": ["METHODS"]})
