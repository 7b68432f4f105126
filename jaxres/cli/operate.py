"""`jaxres operate`: what to release now, from today's storages and a forecast."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from jaxres import workflow
from jaxres.cli import options
from jaxres.cli.flags import option, with_flags
from jaxres.cli.reading import reader_flags
from jaxres.errors import InputError

if TYPE_CHECKING:
    from jaxres.readers import ReadOptions

Date = Annotated[str, option("--date", "DATE", "The beginning of the coming period, such as 2025-04-01.")]
Storage = Annotated[
    list[str],
    option("--storage", "[NAME=]AMOUNT", "At that date: a volume, a level or 60%. Repeat for each reservoir."),
]
Forecast = Annotated[
    list[str],
    option("--forecast", "[NAME=]FILE", "Dates and a column for each member, or past-years. Repeat for nodes."),
]
EndStorage = Annotated[
    list[str] | None,
    option("--end-storage", "[NAME=]AMOUNT", "The least to end with. By default the record values it."),
]
LastRelease = Annotated[
    list[str] | None,
    option("--last-release", "[NAME=]AMOUNT", "In the period before, for the limits on the change of release."),
]
LastInflow = Annotated[
    list[str] | None, option("--last-inflow", "[NAME=]AMOUNT", "In the period before, for --forecast past-years.")
]
Ahead = Annotated[int | None, option("--ahead", "N", "The periods that past-years covers: 3 or 12 by default.")]


@with_flags(read=reader_flags)
def operate(
    source: options.Source,
    date: Date,
    storage: Storage,
    forecast: Forecast,
    out: options.Out,
    weights: options.Weights = None,
    end_storage: EndStorage = None,
    last_release: LastRelease = None,
    last_inflow: LastInflow = None,
    ahead: Ahead = None,
    overwrite: options.Overwrite = False,
    *,
    read: "ReadOptions",
) -> None:
    """Find the release for the coming period from today's storage and an ensemble forecast."""
    from jaxres.cli import display
    from jaxres.workflow.summary import plan_lines

    plan = workflow.operate(
        source,
        date=date,
        storage=_by_name("--storage", storage),
        forecast=_by_name("--forecast", forecast),
        read=read,
        weights=weights,
        end_storage=_by_name("--end-storage", end_storage),
        last_release=_by_name("--last-release", last_release),
        last_inflow=_by_name("--last-inflow", last_inflow),
        ahead=ahead,
        out=out,
        overwrite=overwrite,
    )
    display.show_notices(plan.notices)
    print(*plan_lines(plan), f"In {out}: plan.csv, report.html", sep="\n")


def _by_name(flag: str, given: list[str] | None) -> Any:
    """One value as it is, or several as a dictionary."""
    if not given:
        return None
    if len(given) == 1 and ("=" not in given[0] or Path(given[0]).is_file()):
        return given[0]
    named: dict[str, str] = {}
    for text in given:
        name, equals, value = (part.strip() for part in text.partition("="))
        if not equals:
            raise InputError(f"{flag} {text}: with several, each needs its node. Write it like {flag} NAME={text}")
        if name in named:
            raise InputError(f"{flag}: '{name}' comes twice. Give it once.")
        named[name] = value
    return named
