"""Running optimizers: the generation loop, ensembles of seeds, checkpoints, and checks of a finished front."""

from jaxres.exports import on_first_use
from jaxres.problem import Labels
from jaxres.runner.ensembles.checkpoint import CheckpointWarning
from jaxres.runner.improvement import Improvement, improvement
from jaxres.runner.result import Snapshot

__all__ = [
    "CheckpointWarning",
    "Improvement",
    "Labels",
    "Reference",
    "Snapshot",
    "gap",
    "improvement",
    "reference_front",
]
__getattr__ = on_first_use(__name__, {"jaxres.exact": ["Reference", "gap", "reference_front"]})
