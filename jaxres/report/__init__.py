"""A finished run: its folder, its report, and its results as pictures and as pandas frames."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from jaxres.report.figures import plot_convergence, plot_front, plot_parallel, plot_polygon
    from jaxres.report.figures_operation import plot_releases, plot_storage
    from jaxres.report.folder import SavedRun, read_run
    from jaxres.report.frames import performance_frame, run_frame, series_frame
    from jaxres.report.lookup_sheet import lookup_table
    from jaxres.report.tables import write_csv
    from jaxres.report.writing import write_report

__all__ = [
    "SavedRun",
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
    "write_csv",
    "write_report",
]

# Names load on first use, so that only those who draw wait for matplotlib.
_HOMES = {
    **dict.fromkeys(("plot_convergence", "plot_front", "plot_parallel", "plot_polygon"), "figures"),
    **dict.fromkeys(("plot_releases", "plot_storage"), "figures_operation"),
    **dict.fromkeys(("SavedRun", "read_run"), "folder"),
    **dict.fromkeys(("performance_frame", "run_frame", "series_frame"), "frames"),
    "lookup_table": "lookup_sheet",
    "write_csv": "tables",
    "write_report": "writing",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
