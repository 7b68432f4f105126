"""`jaxres report`: rebuild a run's report."""

from pathlib import Path
from typing import Annotated

import typer

Folder = Annotated[Path, typer.Argument(metavar="DIR", help="A folder that `jaxres run` wrote.")]


def report(folder: Folder) -> None:
    """Rebuild a run's report.html and front.png."""
    from jaxres.report import read_run, write_report

    print(f"Wrote {write_report(read_run(folder))} and {folder / 'front.png'}")
