"""`jaxres compare`: several methods, several seeds, one budget."""

from typing import TYPE_CHECKING, Annotated, Any

from jaxres import workflow
from jaxres.cli import options
from jaxres.cli.flags import option, with_flags
from jaxres.cli.reading import reader_flags

if TYPE_CHECKING:
    from jaxres.readers import ReadOptions

Algorithms = Annotated[
    list[str] | None,
    option("--algorithm", "NAME", "Repeat, or use commas. By default auto and the population methods.", "Search"),
]
Evaluations = Annotated[int, option("--evaluations", "N", "The budget of one seed, 20,000 by default.", "Search")]
Seeds = Annotated[int, option("--seeds", "K", "Seeds for each method, 10 by default.", "Search")]
Settings = Annotated[
    list[str] | None, option("--set", "NAME=VALUE", "For each method that has it, or METHOD.NAME for one.", "Search")
]


@with_flags(read=reader_flags, resources=options.resource_flags)
def compare(
    case: options.Case,
    out: options.Out,
    inflow: options.Inflow = None,
    periods: options.Periods = None,
    overwrite: options.Overwrite = False,
    algorithms: Algorithms = None,
    evaluations: Evaluations = 20_000,
    population: options.Population = None,
    settings: Settings = None,
    seed: options.Seed = 0,
    seeds: Seeds = 10,
    x64: options.X64 = False,
    *,
    read: "ReadOptions",
    resources: dict[str, Any],
) -> None:
    """Run several methods over several seeds at an equal budget of evaluations, and rank them."""
    from jaxres.cli import display

    names = [name for listed in algorithms or () for name in listed.split(",") if name.strip()]
    display.show_search(
        lambda: workflow.compare(
            case,
            names or None,
            seeds=options.seed_range(seed, seeds),
            evaluations=evaluations,
            folder=out,
            settings=options.settings_of(settings, population),
            inflow=inflow,
            read=read,
            periods=periods,
            x64=x64 or None,
            overwrite=overwrite,
            **resources,
        )
    )
