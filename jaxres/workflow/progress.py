"""What a search shows while it works: a few lines of text, and a progress bar."""

import contextlib
import sys
import time
import warnings
from collections.abc import Callable, Iterable, Iterator

from jaxres.errors import InputError, callers_level

Report = Callable[[float], None]
Progress = bool | Report

LOG_SECONDS = 60
NOTEBOOK_BAR = 30


class RunWarning(UserWarning):
    """A call has done its work, but something about the result should be known."""


def warn(message: str) -> None:
    """Give a `RunWarning` that points at the first caller outside jaxres."""
    warnings.warn(message, RunWarning, stacklevel=callers_level())


def check_progress(progress: Progress) -> None:
    if not (isinstance(progress, bool | None) or callable(progress)):
        raise InputError(f"`progress` must be True, False or a function of the share that is done, not {progress!r}.")


def say(progress: Progress, *lines: str) -> None:
    check_progress(progress)
    if progress is True:
        for line in lines:
            print(line, flush=True)


def notes(notices: Iterable[str]) -> list[str]:
    return [f"Note: {notice}" for notice in notices]


@contextlib.contextmanager
def progress_bar(progress: Progress) -> Iterator[Report]:
    """A function to call with the share done: a bar in a terminal or a notebook, and a line a minute in a log."""
    if progress is not True:
        yield progress or (lambda share: None)
        return
    from rich.console import Console

    console = Console(stderr=True)
    if console.is_jupyter:
        with _notebook_bar() as report:
            yield report
    elif console.is_terminal:
        from rich.progress import Progress as Bar
        from rich.progress import TimeElapsedColumn

        columns = (*Bar.get_default_columns(), TimeElapsedColumn())
        with Bar(*columns, console=console, transient=True, refresh_per_second=5) as bar:
            task = bar.add_task("Compiling", total=None)
            yield lambda share: bar.update(task, description="Searching", total=1.0, completed=share)
    else:
        yield _log()


@contextlib.contextmanager
def _notebook_bar() -> Iterator[Report]:
    """One line of text that is written over, which every notebook shows without widgets."""
    began = time.monotonic()

    def report(share: float) -> None:
        bar = ("█" * round(share * NOTEBOOK_BAR)).ljust(NOTEBOOK_BAR, "░")
        print(f"\rSearching {bar} {share:4.0%}, {time.monotonic() - began:,.0f} s", end="", flush=True)

    print("Compiling", end="", flush=True)
    try:
        yield report
    finally:
        print(flush=True)


def _log() -> Report:
    logged = time.monotonic()

    def report(share: float) -> None:
        nonlocal logged
        if time.monotonic() - logged >= LOG_SECONDS:
            logged = time.monotonic()
            print(f"{share:.1%} done", file=sys.stderr, flush=True)

    return report
