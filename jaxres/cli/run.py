"""`jaxres run`: search for a study's front."""

from typing import TYPE_CHECKING, Annotated, Any

from jaxres import workflow
from jaxres.cli import options
from jaxres.cli.flags import option, with_flags
from jaxres.cli.reading import reader_flags

if TYPE_CHECKING:
    from jaxres.readers import ReadOptions

Algorithm = Annotated[
    str | None,
    option(
        "--algorithm",
        "NAME",
        "nsga2, em-mopso, ..., or package.module:factory. By default the study's, or auto.",
        "Search",
    ),
]
Generations = Annotated[int | None, option("--generations", "N", "The length of the search.", "Search")]
Seeds = Annotated[int, option("--seeds", "K", "How many seeds to run, from --seed up.", "Search")]
Settings = Annotated[list[str] | None, option("--set", "NAME=VALUE", "A setting of the algorithm. Repeat.", "Search")]
Gap = Annotated[bool, option("--gap", None, "Measure the front against the exact one under perfect foresight.")]


@with_flags(read=reader_flags, resources=options.resource_flags)
def run(
    case: options.Case,
    out: options.Out,
    inflow: options.Inflow = None,
    periods: options.Periods = None,
    gap: Gap = False,
    overwrite: options.Overwrite = False,
    algorithm: Algorithm = None,
    population: options.Population = None,
    generations: Generations = None,
    settings: Settings = None,
    seed: options.Seed = 0,
    seeds: Seeds = 1,
    x64: options.X64 = False,
    *,
    read: "ReadOptions",
    resources: dict[str, Any],
) -> None:
    """Search for the Pareto front of a case or a study, and write a run folder."""
    from jaxres.cli import display

    display.show_search(
        lambda: workflow.run(
            case,
            out,
            optimizer=algorithm,
            generations=generations,
            seeds=options.seed_range(seed, seeds),
            settings=options.settings_of(settings, population),
            inflow=inflow,
            read=read,
            periods=periods,
            gap=gap,
            x64=x64 or None,
            overwrite=overwrite,
            **resources,
        )
    )
