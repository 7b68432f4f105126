"""`jaxres simulate`: one way to operate, period by period."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from jaxres import workflow
from jaxres.cli import options
from jaxres.cli.flags import option, with_flags
from jaxres.cli.reading import reader_flags

if TYPE_CHECKING:
    from jaxres.readers import ReadOptions
    from jaxres.workflow import Simulation

Seed = Annotated[int | None, option("--seed", "S", "The seed whose solution to take.")]
Solution = Annotated[int | None, option("--solution", "N", "From front.csv; by default the equal-weight compromise.")]
Table = Annotated[Path | None, option("--policy", "TABLE", "Run the policy in this CSV or xlsx table.")]
Out = Annotated[Path | None, option("--out", "FILE", "Write the series here, not to standard output.")]
Export = Annotated[Path | None, option("--export-policy", "FILE", "Write the policy as a table to read and edit.")]
Exact = Annotated[bool, option("--exact", None, "Export an rbf's or a network's parameters, not a look-up table.")]
OwnUnits = Annotated[bool, option("--own-units", None, "Write the series in the study's units, not in hm3, m and GWh.")]


@with_flags(read=reader_flags)
def simulate(
    source: options.Source,
    seed: Seed = None,
    solution: Solution = None,
    policy: Table = None,
    out: Out = None,
    export_policy: Export = None,
    exact: Exact = False,
    own_units: OwnUnits = False,
    held_out: options.HeldOut = False,
    inflow: options.Inflow = None,
    periods: options.Periods = None,
    overwrite: options.Overwrite = False,
    x64: Annotated[bool, option("--x64", None, "Has no effect: a simulation is always in float64.")] = False,
    *,
    read: "ReadOptions",
) -> None:
    """Simulate a run's solution, a policy table or a study's baseline, and write its series as CSV."""
    from jaxres.report.tables import write_rows

    simulation = workflow.simulate(
        source,
        seed=seed,
        solution=solution,
        policy=policy,
        held_out=held_out,
        inflow=inflow,
        read=read,
        periods=periods,
        out=out,
        export_policy=export_policy,
        exact=exact,
        own_units=own_units,
        overwrite=overwrite,
    )
    written = [f"Wrote {path}." for path in (export_policy, out) if path]
    print(simulation.summary(), *_closeness(simulation), *written, sep="\n", file=sys.stderr)
    if not written:
        write_rows(sys.stdout, *simulation.table())


def _closeness(simulation: "Simulation") -> list[str]:
    if (scores := simulation.table_scores) is None:
        return []
    lines = ["The look-up table approximates the policy, whose own parameters --exact exports. Following it gives:"]
    for goal, value, exact in zip(
        simulation.model.objectives, scores.objectives, simulation.scores.objectives, strict=True
    ):
        change = f" ({(value - exact) / abs(exact):+.2%})" if exact else ""
        lines.append(f"  {goal.name}: {value:,.6g} in place of {exact:,.6g}{change}")
    return lines + [f"  It breaks a constraint, with a violation of {scores.violation:.3g}."] * (scores.violation > 0)
