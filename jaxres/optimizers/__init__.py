"""Search methods, and the parts to build another from."""

from collections.abc import Callable

from jaxres.optimizers.auto import auto
from jaxres.optimizers.base import Clock, Optimizer
from jaxres.optimizers.dp import dp
from jaxres.optimizers.draws import Draws
from jaxres.optimizers.em_mopso import em_mopso
from jaxres.optimizers.gradient import gradient
from jaxres.optimizers.mmga import mmga
from jaxres.optimizers.mopso import mopso
from jaxres.optimizers.mpca_sa import mpca_sa
from jaxres.optimizers.nsga2 import nsga2
from jaxres.optimizers.pso import pso
from jaxres.optimizers.scalarised import epsilon_constraint, weighting
from jaxres.optimizers.tv_mopso import tv_mopso

METHODS: dict[str, Callable[..., Optimizer]] = {
    "auto": auto,
    "nsga2": nsga2,
    "em-mopso": em_mopso,
    "mopso": mopso,
    "tv-mopso": tv_mopso,
    "pso": pso,
    "mmga": mmga,
    "mpca-sa": mpca_sa,
    "epsilon-constraint": epsilon_constraint,
    "weighting": weighting,
    "gradient": gradient,
    "dp": dp,
}

__all__ = [
    "METHODS",
    "Clock",
    "Draws",
    "Optimizer",
    "auto",
    "dp",
    "em_mopso",
    "epsilon_constraint",
    "gradient",
    "mmga",
    "mopso",
    "mpca_sa",
    "nsga2",
    "pso",
    "tv_mopso",
    "weighting",
]
