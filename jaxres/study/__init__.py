"""Study files, units and data readers: from what a user has to a `Problem`."""

from jaxres.readers import ReadOptions, read_series, read_table, resample
from jaxres.study.study import Study, load_study

__all__ = ["ReadOptions", "Study", "load_study", "read_series", "read_table", "resample"]
