"""`jaxres new`: a study file to edit."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from jaxres import workflow


def new(
    file: Annotated[Path, typer.Argument(help="The study file to write, such as my-dam.toml.")] = Path("study.toml"),
    case: Annotated[str, typer.Option(help="The built-in case to start from. `jaxres cases` lists them.")] = "demo",
) -> None:
    """Write a commented, runnable study file, with its data beside it."""
    written = workflow.new_study(file, case)
    print(f"Wrote {', '.join(map(str, written))}.")
    print(f"Edit it, then: jaxres run {shlex.quote(str(written[0]))} --out {shlex.quote(written[0].stem + '-run')}")
