"""`jaxres stress`: a run's solutions in other climates and with grown demands."""

from typing import Annotated, Any

from jaxres import workflow
from jaxres.cli import options
from jaxres.cli.flags import option

BEST_ROWS = 5


def _factors(name: str, text: str) -> Any:
    return option(f"--{name}-factors", "F1,F2,...", text, "Scenarios")


Require = Annotated[list[str] | None, option("--require", "TEXT", 'A threshold, such as "shortage<=2". Repeat.')]
Inflow = Annotated[str | None, _factors("inflow", "For all inflows. By default 0.7,0.8,0.9,1,1.1.")]
Flood = Annotated[str | None, _factors("flood", "For the largest floods. By default 1,1.1,1.25,1.5.")]
Demand = Annotated[str | None, _factors("demand", "For all demands. By default 1,1.05,1.1,1.2,1.3.")]
Seed = Annotated[int | None, option("--seed", "S", "The seed of the solution whose failures to map.")]
Solution = Annotated[int | None, option("--solution", "N", "From front.csv; by default the equal-weight compromise.")]


def stress(
    folder: options.Folder,
    out: options.Out,
    require: Require = None,
    inflow: Inflow = None,
    flood: Flood = None,
    demand: Demand = None,
    held_out: options.HeldOut = False,
    seed: Seed = None,
    solution: Solution = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Try every solution of a run in drier and wetter climates, with larger floods and grown demands."""
    from jaxres.cli import display
    from jaxres.readers.table import counted

    test = workflow.stress(
        folder,
        require or (),
        inflow=inflow,
        flood=flood,
        demand=demand,
        held_out=held_out,
        seed=seed,
        solution=solution,
        out=out,
        overwrite=overwrite,
    )
    run, size = test.run, counted(len(test.scenarios), "scenario")
    display.show_notices([*run.record["notices"], *test.notices])
    print(
        f"{run.record['study']}: {counted(len(run.x), 'solution')} in {size}. Required: {'; '.join(test.requirements)}."
    )
    best = test.ranking()[:BEST_ROWS].tolist()
    roles = dict.fromkeys(best, "") | {best[0]: "most robust"}
    roles[test.chosen] = ", ".join(filter(None, [roles.get(test.chosen), "chosen"]))
    rows = (
        [
            role,
            run.seed[row],
            run.solution[row],
            f"{test.share[row]:.0%}",
            f"{test.regret[row]:.2f}",
            *run.objectives[row].tolist(),
        ]
        for row, role in roles.items()
    )
    display.show_table(["", "seed", "solution", "scenarios\nthat hold", "regret", *display.headings(run.labels)], rows)
    print("The objectives are those of front.csv, with no change to the record.")
    for text, met in zip(test.requirements, test.met[test.chosen].T, strict=True):
        print(f"The chosen solution fails {text} in {(~met).sum():,} of {size}.")
    print(f"In {out}: robustness.csv, scenarios.csv, failures.png, report.html")
