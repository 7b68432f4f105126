"""Running optimizers: the generation loop, ensembles of seeds, checkpoints, and checks of a finished front."""

from jaxres.exports import on_first_use
from jaxres.runner.improvement import improvement

__all__ = ["Reference", "gap", "improvement", "reference_front"]
__getattr__ = on_first_use(__name__, {"jaxres.exact": ["Reference", "gap", "reference_front"]})
