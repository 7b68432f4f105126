"""What a run shows in the terminal."""

import sys
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
import typer
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from jaxres.problem import Labels
from jaxres.report.comparison import LEGEND, Comparison
from jaxres.report.saved_run import SavedRun
from jaxres.report.validation import validation_of
from jaxres.workflow.progress import notes, say
from jaxres.workflow.summary import figure

FRONT_ROWS = 9
SHOWN_FILES = ("front.csv", "decisions.csv", "validation.csv", "reference.csv", "report.html", "front.png")


def show_search(search: Callable[[], SavedRun | Comparison]) -> None:
    """Call `search`, and show what it found, even if it was stopped early."""
    from jaxres.workflow.search import Interrupted

    try:
        found = search()
    except Interrupted as stop:
        if stop.saved is not None:
            show_run(stop.saved)
        print(stop, file=sys.stderr)
        raise typer.Exit(128 + stop.signal) from None
    show_run(found) if isinstance(found, SavedRun) else show_comparison(found)


def show_run(saved: SavedRun) -> None:
    show_front(saved)
    show_validation(saved)
    print(f"In {saved.path}: {', '.join(name for name in SHOWN_FILES if (saved.path / name).exists())}")


def show_comparison(comparison: Comparison) -> None:
    show_table(*comparison.table())
    names = ", ".join(path.name for path in comparison.files)
    print(*LEGEND, f"In {comparison.files[0].parent}: {names}, and a run folder for each method", sep="\n")


def show_notices(notices: Iterable[str]) -> None:
    say(True, *notes(notices))


def show_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for name in header:
        table.add_column(Text(name), justify="right", overflow="fold")  # Text, so that brackets are not markup
    for row in rows:
        table.add_row(*(Text(figure(cell) if isinstance(cell, float) else str(cell)) for cell in row))
    Console(width=None if sys.stdout.isatty() else 200).print(table)


def show_front(saved: SavedRun) -> None:
    """Solutions spread along the merged front, with the best in each objective among them."""
    rows, front = saved.front_rows(), saved.front()
    if len(rows):
        ends = front.cost.argmin(axis=0)
        spread = np.linspace(0, len(rows) - 1, max(2, FRONT_ROWS + 2 - len(ends))).round().astype(int)
        shown = rows[np.union1d(spread, ends)]
        columns: dict[str, np.ndarray] = {"seed": saved.seed} if len(saved.record["seeds"]) > 1 else {}
        columns["solution"] = saved.solution
        columns |= zip(headings(saved.labels), saved.objectives.T, strict=True)
        if not front.feasible:
            columns["violation"] = saved.violation
        if (checked := validation_of(saved)) is not None:
            columns["holds up"] = np.where(np.isin(np.arange(len(saved.seed)), rows[checked.holds_up]), "yes", "no")
        show_table(list(columns), zip(*(values[shown].tolist() for values in columns.values()), strict=True))
    print(saved.record["outcome"] + (f" {len(shown)} are shown." if len(rows) and len(shown) < len(rows) else ""))
    if saved.record.get("convergence"):
        print(saved.record["convergence"])
    if saved.record.get("gap"):
        reference = saved.record["reference"]
        print(f"Against perfect foresight ({reference['method']}; {reference['resolution']}):")
        for name, value in saved.record["gap"].items():
            print(f"  {name.replace('_', ' ')}: {_figures(value)}")


def show_validation(saved: SavedRun) -> None:
    """How much of each objective carries over to other inflows, if the run has any."""
    if (checked := validation_of(saved)) is None:
        return
    print(f"In {checked.inflows}, {checked.holds_up.sum():,} of {len(checked.holds_up):,} hold up:")
    medians = (np.median(values, axis=0).tolist() for values in (checked.searched, checked.objectives))
    described = zip(saved.labels.objectives, *medians, checked.carried_over, checked.slipped.sum(axis=0), strict=True)
    for name, before, after, kept, slipped in described:
        ranking = f"; {kept:.0%} of its ranking carries over" if np.isfinite(kept) else ""
        fallen = f"; {slipped:,} fall back by over a quarter of the range" * bool(slipped)
        print(f"  {name}: the median goes from {figure(before, 4)} to {figure(after, 4)}{ranking}{fallen}")
    if broken := (~checked.feasible).sum():
        print(f"  constraints: broken by {broken:,}")


def show_verdict(saved: SavedRun, row: int) -> None:
    """How one solution of the front does on the other inflows, if the run has any."""
    if (checked := validation_of(saved)) is None:
        return
    place, names = saved.front_rows().tolist().index(row), saved.labels.objectives
    values = ", ".join(f"{name} {figure(value)}" for name, value in zip(names, checked.objectives[place], strict=True))
    faults = [
        f"it falls back in {name}" for name, slipped in zip(names, checked.slipped[place], strict=True) if slipped
    ]
    faults += ["it breaks a constraint"] * (not checked.feasible[place])
    verdict = f"It does not hold up: {', and '.join(faults)}." if faults else "It holds up."
    print(f"In {checked.inflows} it has {values}. {verdict}")


def shares(labels: Labels, weights: Sequence[float]) -> str:
    return ", ".join(f"{name} {weight:.0%}" for name, weight in zip(labels.objectives, weights, strict=True))


def headings(labels: Labels) -> list[str]:
    described = zip(labels.objectives, labels.objective_units, labels.maximize, strict=True)
    return [f"{name}\n{unit + ', ' if unit else ''}{'max' if most else 'min'}" for name, unit, most in described]


def _figures(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{name} {_figures(part)}" for name, part in value.items())
    if isinstance(value, list):
        return ", ".join(map(_figures, value))
    return f"{value:.4g}" if isinstance(value, float) else str(value)
