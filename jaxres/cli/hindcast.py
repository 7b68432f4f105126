"""`jaxres hindcast`: what a forecast is worth."""

from typing import TYPE_CHECKING, Annotated

from jaxres import workflow
from jaxres.cli import options
from jaxres.cli.flags import option, with_flags
from jaxres.cli.reading import reader_flags

if TYPE_CHECKING:
    from jaxres.readers import ReadOptions

Forecasts = Annotated[
    list[str] | None, option("--forecast", "KIND", "climatology, past-years, half-known or perfect. By default all.")
]
Years = Annotated[int | None, option("--years", "N", "Operate the last N years. By default the held-out ones.")]
Ahead = Annotated[int | None, option("--ahead", "N", "The periods that each forecast covers: 3 or 12 by default.")]


@with_flags(read=reader_flags)
def hindcast(
    source: options.Source,
    forecasts: Forecasts = None,
    years: Years = None,
    ahead: Ahead = None,
    weights: options.Weights = None,
    inflow: options.Inflow = None,
    periods: options.Periods = None,
    *,
    read: "ReadOptions",
) -> None:
    """Run `operate` in every period of past years with forecasts of rising skill, and print what each achieves."""
    from jaxres.cli import display
    from jaxres.workflow.hindcasting import FORECASTS
    from jaxres.workflow.operation import operating_notices

    found = workflow.hindcast(
        source,
        forecasts or FORECASTS,
        years=years,
        ahead=ahead,
        weights=weights,
        inflow=inflow,
        read=read,
        periods=periods,
    )
    display.show_notices(operating_notices(found.study))
    labels, decisions = found.model.problem.labels, len(found.model.system.calendar)
    print(f"{found.study.name}: {decisions:,} decisions, for {display.shares(labels, found.weights)}")
    rows = ([name, *values.tolist(), found.gains[name]] for name, values in found.objectives.items())
    display.show_table(["forecast", *display.headings(labels), "gain"], rows)
    print("The gain is the weighted sum of what each objective gains over the standard policy. Higher is better.")
