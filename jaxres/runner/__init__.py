"""Running optimizers: the generation loop, ensembles of seeds, checkpoints, and checks of a finished front."""

from jaxres.runner.improvement import improvement
from jaxres.runner.reference import Reference, gap, reference_front

__all__ = ["Reference", "gap", "improvement", "reference_front"]
