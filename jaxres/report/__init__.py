"""A finished run: its report, and its results as pictures and as pandas frames."""

from typing import TYPE_CHECKING

from jaxres.exports import on_first_use

if TYPE_CHECKING:
    from jaxres.report.comparison import Comparison
    from jaxres.report.figures import plot_convergence, plot_front, plot_parallel, plot_polygon
    from jaxres.report.figures_operation import plot_releases, plot_storage
    from jaxres.report.frames import performance_frame, run_frame, series_frame
    from jaxres.report.lookup_sheet import lookup_table
    from jaxres.report.saved_run import SavedRun, SeedFronts
    from jaxres.report.tables import write_csv
    from jaxres.report.validation import Validation, validation_of
    from jaxres.report.writing import write_report

__all__ = [
    "Comparison",
    "SavedRun",
    "SeedFronts",
    "Validation",
    "lookup_table",
    "performance_frame",
    "plot_convergence",
    "plot_front",
    "plot_parallel",
    "plot_polygon",
    "plot_releases",
    "plot_storage",
    "read_run",
    "run_frame",
    "series_frame",
    "validation_of",
    "write_csv",
    "write_report",
]

# Names load on first use, so that only those who draw wait for matplotlib.
__getattr__ = on_first_use(
    __name__,
    {
        "jaxres.report.figures": ["plot_convergence", "plot_front", "plot_parallel", "plot_polygon"],
        "jaxres.report.figures_operation": ["plot_releases", "plot_storage"],
        "jaxres.report.comparison": ["Comparison"],
        "jaxres.report.frames": ["performance_frame", "run_frame", "series_frame"],
        "jaxres.report.lookup_sheet": ["lookup_table"],
        "jaxres.report.saved_run": ["SavedRun", "SeedFronts"],
        "jaxres.report.tables": ["write_csv"],
        "jaxres.report.validation": ["Validation", "validation_of"],
        "jaxres.report.writing": ["write_report"],
        "jaxres.workflow.folder": ["read_run"],
    },
)


def __dir__() -> list[str]:
    return __all__
