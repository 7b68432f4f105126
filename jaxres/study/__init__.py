"""Study files, units and data readers: from what a user has to a `Problem`."""

from jaxres.readers import ReadOptions, read_ensemble, read_series, read_table, resample
from jaxres.study.assembly import Baseline
from jaxres.study.loading import load_study
from jaxres.study.own_units import ShownUnit, Units
from jaxres.study.study import Study

__all__ = [
    "Baseline",
    "ReadOptions",
    "ShownUnit",
    "Study",
    "Units",
    "load_study",
    "read_ensemble",
    "read_series",
    "read_table",
    "resample",
]
