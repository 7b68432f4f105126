"""`jaxres simulate`: one way to operate, period by period."""

import dataclasses
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from jaxres.backend import environment
from jaxres.cli import options
from jaxres.cli.flags import option, with_flags
from jaxres.cli.reading import reader_flags
from jaxres.errors import InputError

if TYPE_CHECKING:
    from jaxres.cli.operation import Operation
    from jaxres.readers import ReadOptions
    from jaxres.report.scores import Scores
    from jaxres.reservoir import Model
    from jaxres.study import Study

Source = Annotated[str, typer.Argument(metavar="RUN|CASE|STUDY.toml", help="A run's folder, a case or a study file.")]
Seed = Annotated[int | None, option("--seed", "S", "The seed whose solution to take.")]
Solution = Annotated[int | None, option("--solution", "N", "From front.csv; by default the equal-weight compromise.")]
Table = Annotated[Path | None, option("--policy", "TABLE", "Run the policy in this CSV or xlsx table.")]
Out = Annotated[Path | None, option("--out", "FILE", "Write the series here, not to standard output.")]
Export = Annotated[Path | None, option("--export-policy", "FILE", "Write the policy as a table to read and edit.")]
Exact = Annotated[bool, option("--exact", None, "Export an rbf's or a network's parameters, not a look-up table.")]
HeldOut = Annotated[bool, option("--held-out", None, "Simulate the years that the search did not see.")]
Overwrite = Annotated[bool, option("--overwrite", None, "Replace files that exist.")]


@with_flags(read=reader_flags)
def simulate(
    source: Source,
    seed: Seed = None,
    solution: Solution = None,
    policy: Table = None,
    out: Out = None,
    export_policy: Export = None,
    exact: Exact = False,
    held_out: HeldOut = False,
    inflow: options.Inflow = None,
    periods: options.Periods = None,
    overwrite: Overwrite = False,
    x64: Annotated[bool, option("--x64", None, "Compute in float64. A run has its own precision.")] = False,
    *,
    read: "ReadOptions",
) -> None:
    """Simulate a run's solution, a policy table or a study's baseline, and write its series as CSV."""
    given = dict(locals())
    from jaxres.cli import operation
    from jaxres.report.columns import series_columns
    from jaxres.report.folder import read_run
    from jaxres.report.scores import score
    from jaxres.report.sheets import plain
    from jaxres.report.tables import write_csv, write_rows
    from jaxres.study import ReadOptions

    saved = read_run(source) if (Path(source) / "run.json").is_file() else None
    if (seed, solution) != (None, None) and (saved is None or policy):
        raise InputError("--seed and --solution choose from a run. Give a run's folder, and no --policy.")
    if exact and not export_policy:
        raise InputError("--exact says how to export the policy. Add --export-policy FILE.")
    check_new_files([path for path in (out, export_policy) if path], overwrite)
    with environment.precision(x64 or (saved.record["precision"] == "float64" if saved else None)):
        table_options = (
            ReadOptions(sheet=read.sheet, decimal=read.decimal, encoding=read.encoding) if not inflow else ReadOptions()
        )
        if policy and not inflow:
            given["read"] = dataclasses.replace(read, sheet=None, decimal=None, encoding=None)
        study, model, searched_on = _models(str(saved.path / "study.toml") if saved else source, given)
        if policy:
            chosen = operation.from_table(policy, model, table_options)
        else:
            chosen = (
                operation.from_run(saved, model, seed, solution) if saved else operation.from_baseline(study, model)
            )
        exported = _exported(chosen, searched_on, exact) if export_policy else None
        scores = score(chosen.model, chosen.x)
        _tell(_summary(study, chosen, scores, held_out))
        if export_policy and exported:
            write_csv(export_policy, *exported[0])
            _tell([*_closeness(scores, exported[1]), f"Wrote {export_policy}."])
        if out or not export_policy:
            columns = series_columns(study, chosen.x, held_out=held_out, model=chosen.model)
            table = list(columns), zip(*map(plain, columns.values()), strict=True)
            write_csv(out, *table) if out else write_rows(sys.stdout, *table)
            _tell([f"Wrote {out}."] if out else [])


def check_new_files(paths: Sequence[Path], overwrite: bool) -> None:
    """Refuse, before any work, a CSV file that cannot be written or that would replace another unasked."""
    if len({path.resolve() for path in paths}) < len(paths):
        raise InputError(f"{paths[0]}: the series and the policy cannot share a file. Give each its own.")
    for path in paths:
        if path.is_dir() or path.suffix.lower() in (".xlsx", ".xls", ".ods"):
            raise InputError(f"{path}: what is written is a CSV file. Give a name like {path.resolve().stem}.csv.")
        if not path.parent.is_dir():
            raise InputError(f"{path}: there is no folder {path.parent}. Make it, or choose another.")
        if path.is_file() and path.stat().st_size and not overwrite:
            raise InputError(f"{path} exists already. Choose another name, or replace it with --overwrite.")


def _models(source: str, given: Mapping[str, Any]) -> tuple["Study", "Model", "Model"]:
    """The study as the options change it, the model to simulate, and the model that its policy was made for."""
    import jaxres
    from jaxres.cli.operation import APPROXIMATORS, with_policy
    from jaxres.report.columns import model_of

    study = options.given_study(source, given)
    model = model_of(study, held_out=given["held_out"])
    if model.policy.kind not in APPROXIMATORS or (given["inflow"], given["periods"]) == (None, None):
        return study, model, model_of(study)
    own = model_of(jaxres.load_study(source))
    return study, with_policy(model, own.policy), own


def _exported(chosen: "Operation", searched_on: "Model", exact: bool) -> tuple[Any, "Model | None"]:
    """The header and rows to export, and the model that follows them if they only come close to the policy."""
    from jaxres.cli.operation import APPROXIMATORS, with_policy
    from jaxres.report.lookup_sheet import lookup_table
    from jaxres.report.policy_table import policy_table
    from jaxres.reservoir import lookup, tabulated

    system, policy = chosen.model.system, chosen.model.policy
    if chosen.table is not None:
        return lookup_table(system, chosen.table), None
    if not len(chosen.x):
        raise InputError("The standard operating policy has nothing to export. Give the folder of a run.")
    if exact or policy.kind not in APPROXIMATORS:
        return policy_table(policy, chosen.x), None
    table = tabulated(searched_on.system, policy, chosen.x, searched_on.inflow)
    return lookup_table(system, table), with_policy(chosen.model, lookup(system, table))


def _closeness(original: "Scores", follower: "Model | None") -> list[str]:
    from jaxres.report.scores import score

    if follower is None:
        return []
    scores = score(follower, ())
    lines = ["The look-up table approximates the policy, whose own parameters --exact exports. Following it gives:"]
    for goal, value, exact in zip(follower.objectives, scores.objectives, original.objectives, strict=True):
        change = f" ({(value - exact) / abs(exact):+.2%})" if exact else ""
        lines.append(f"  {goal.name}: {value:,.6g} in place of {exact:,.6g}{change}")
    return lines + [f"  It breaks a constraint, with a violation of {scores.violation:.3g}."] * (scores.violation > 0)


def _summary(study: "Study", chosen: "Operation", scores: "Scores", held_out: bool) -> list[str]:
    model, dates = chosen.model, study.held_out_dates if held_out else study.dates
    span = f"{len(model.system.calendar):,}{' held-out' * held_out} periods"
    span += f" from {dates[0]}" if study.dated and dates is not None else ""
    span += f" in each of {len(model.inflow):,} sequences" * (len(model.inflow) > 1)
    lines = [
        f"Note: {notice}" for notice in study.notices if model.policy.varies == "period" or "foresight" not in notice
    ]
    lines += [*(f"Warning: {doubt}" for doubt in chosen.warnings), f"{study.name}: {chosen.title}, over {span}"]
    named = (goal.name + f" ({goal.unit})" * bool(goal.unit) for goal in model.objectives)
    figures = [*zip(named, scores.objectives, strict=True), *scores.figures.items()]
    width = max(len(name) for name, _ in figures)
    shown = [f"  {name:<{width}}  {value:,.6g}" for name, value in figures]
    if model.constraints:
        verdict = f"broken, with a violation of {scores.violation:.3g}" if scores.violation > 0 else "met"
        shown.insert(len(scores.objectives), f"  {'constraints':<{width}}  {verdict}")
    lines += shown
    for each in scores.services:
        lines.append(
            f"  {each.name}: met in {each.reliability:.1%} of periods and {each.volumetric_reliability:.1%} by amount; "
            f"resilience {each.resilience:.2f}, vulnerability {each.vulnerability:.3g} {each.unit}"
        )
    return lines


def _tell(lines: Sequence[str]) -> None:
    for line in lines:
        print(line, file=sys.stderr)
