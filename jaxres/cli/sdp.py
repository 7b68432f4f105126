"""`jaxres sdp`: look-up tables for one reservoir, by stochastic dynamic programming."""

from typing import TYPE_CHECKING, Annotated

from jaxres import workflow
from jaxres.cli import options
from jaxres.cli.flags import option, with_flags
from jaxres.cli.reading import reader_flags

if TYPE_CHECKING:
    from jaxres.readers import ReadOptions

Weightings = Annotated[int, option("--weightings", "N", "Weighted sums to solve, 21 by default.", "Grid")]
Storages = Annotated[int, option("--storages", "N", "Storages in a table, 51 by default.", "Grid")]
Classes = Annotated[int, option("--classes", "N", "Classes of the last inflow, 11 by default.", "Grid")]
Releases = Annotated[int, option("--releases", "N", "Releases to try in each state, 41 by default.", "Grid")]


@with_flags(read=reader_flags)
def sdp(
    case: options.Case,
    out: options.Out,
    inflow: options.Inflow = None,
    periods: options.Periods = None,
    overwrite: options.Overwrite = False,
    weightings: Weightings = 21,
    storages: Storages = 51,
    classes: Classes = 11,
    releases: Releases = 41,
    *,
    read: "ReadOptions",
) -> None:
    """Find a front of look-up tables for one reservoir by stochastic dynamic programming, and write a run folder."""
    from jaxres.cli import display

    saved = workflow.sdp(
        case,
        out,
        weightings=weightings,
        storages=storages,
        classes=classes,
        releases=releases,
        inflow=inflow,
        read=read,
        periods=periods,
        overwrite=overwrite,
    )
    display.show_run(saved)
