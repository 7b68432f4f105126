"""`jaxres resume`: finish a run or a comparison."""

from pathlib import Path
from typing import Annotated, Any

import typer

from jaxres import workflow
from jaxres.cli import options
from jaxres.cli.flags import option, with_flags

Algorithms = Annotated[
    list[str] | None, option("--algorithm", "MODULE:FACTORY", "Allow the import of a method of your own. Repeat.")
]
Generations = Annotated[int | None, option("--generations", "N", "Extend a finished run to this many in all.")]


@with_flags(resources=options.resource_flags)
def resume(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder of a run or a comparison.")],
    algorithms: Algorithms = None,
    generations: Generations = None,
    *,
    resources: dict[str, Any],
) -> None:
    """Finish a run or a comparison that was stopped, on this machine or another, or extend a run."""
    from jaxres.cli import display

    names = [name for listed in algorithms or () for name in listed.split(",")]
    optimizer = names[0] if len(names) == 1 else names or None
    display.show_search(lambda: workflow.resume(folder, optimizer=optimizer, generations=generations, **resources))
