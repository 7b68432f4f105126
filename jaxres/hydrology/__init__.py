"""Calendars, synthetic inflows and frequency analysis.

Records are shaped [periods, sites], and ensembles [sequences, periods, sites].
"""

from jaxres.hydrology.autoregression import FlowStatistics, fit_statistics, sample_flows, thomas_fiering
from jaxres.hydrology.calendar import Calendar, make_calendar
from jaxres.hydrology.climate import scale_climate
from jaxres.hydrology.frequency import annual_extremes, return_level
from jaxres.hydrology.resampling import bootstrap, moving_windows

__all__ = [
    "Calendar",
    "FlowStatistics",
    "annual_extremes",
    "bootstrap",
    "fit_statistics",
    "make_calendar",
    "moving_windows",
    "return_level",
    "sample_flows",
    "scale_climate",
    "thomas_fiering",
]
