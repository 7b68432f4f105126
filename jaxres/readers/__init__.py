"""One reader for series and tables, as people really save them. It never guesses in silence."""

from jaxres.readers.ensembles import read_ensemble
from jaxres.readers.lookup import TableColumns, read_table
from jaxres.readers.options import ReadOptions
from jaxres.readers.periods import Record, per_period, resample
from jaxres.readers.series import Series, read_series

__all__ = [
    "ReadOptions",
    "Record",
    "Series",
    "TableColumns",
    "per_period",
    "read_ensemble",
    "read_series",
    "read_table",
    "resample",
]
