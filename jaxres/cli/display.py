"""What a run shows in the terminal."""

import contextlib
import sys
import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from rich import box, progress
from rich.console import Console
from rich.table import Table
from rich.text import Text

from jaxres.problem import Labels
from jaxres.report.folder import SavedRun
from jaxres.runner.ensembles.checkpoint import CheckpointWarning

FRONT_ROWS = 9
LOG_SECONDS = 60


def warn(message: object) -> None:
    print(f"Warning: {message}", file=sys.stderr)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


@contextlib.contextmanager
def plain_warnings() -> Iterator[None]:
    """Show a checkpoint's warnings as sentences, with no source line."""
    with warnings.catch_warnings():
        usual = warnings.showwarning

        def show(message: Any, category: Any, *more: Any, **named: Any) -> None:
            warn(message) if category is CheckpointWarning else usual(message, category, *more, **named)

        warnings.simplefilter("always", CheckpointWarning)
        warnings.showwarning = show
        yield


@contextlib.contextmanager
def progress_bar() -> Iterator[Callable[[float], None]]:
    """A function to call with the share done. It draws a bar on a terminal, and writes a line a minute to a log."""
    console = Console(stderr=True)
    if not console.is_terminal:
        logged = time.monotonic()

        def log(share: float) -> None:
            nonlocal logged
            if time.monotonic() - logged >= LOG_SECONDS:
                logged = time.monotonic()
                print(f"{share:.1%} done", file=sys.stderr, flush=True)

        yield log
        return
    columns = (*progress.Progress.get_default_columns(), progress.TimeElapsedColumn())
    with progress.Progress(*columns, console=console, transient=True, refresh_per_second=5) as bar:
        task = bar.add_task("Compiling", total=None)
        yield lambda share: bar.update(task, description="Searching", total=1.0, completed=share)


def show_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for name in header:
        table.add_column(Text(name), justify="right", overflow="fold")  # Text, so that brackets are not markup
    for row in rows:
        table.add_row(*(Text(f"{cell:,.6g}" if isinstance(cell, float) else str(cell)) for cell in row))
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
        columns |= zip(_headings(saved.labels), saved.objectives.T, strict=True)
        if not front.feasible:
            columns["violation"] = saved.violation
        show_table(list(columns), zip(*(values[shown].tolist() for values in columns.values()), strict=True))
    print(saved.record["outcome"] + (f" {len(shown)} are shown." if len(rows) and len(shown) < len(rows) else ""))
    if saved.record.get("gap"):
        reference = saved.record["reference"]
        print(f"Against perfect foresight ({reference['method']}; {reference['resolution']}):")
        for name, value in saved.record["gap"].items():
            print(f"  {name.replace('_', ' ')}: {_figures(value)}")


def _headings(labels: Labels) -> list[str]:
    described = zip(labels.objectives, labels.objective_units, labels.maximize, strict=True)
    return [f"{name}\n{unit + ', ' if unit else ''}{'max' if most else 'min'}" for name, unit, most in described]


def _figures(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{name} {_figures(part)}" for name, part in value.items())
    if isinstance(value, list):
        return ", ".join(map(_figures, value))
    return f"{value:.4g}" if isinstance(value, float) else str(value)
