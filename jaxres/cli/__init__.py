"""The `jaxres` command. Each command is a function in the module of its name, which imports JAX only when it runs."""

import contextlib
import errno
import keyword
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from importlib import import_module
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

from jaxres import __version__
from jaxres.backend import environment
from jaxres.errors import InputError, out_of_memory_explained

COMMANDS = (
    *("run", "resume", "compare", "inflow", "cases", "new", "simulate", "evaluate", "yield", "report", "choose"),
    *("sdp", "stress", "operate", "hindcast"),
)
_LESS_MEMORY = "Use a smaller population, fewer seeds, or fewer periods or inflow sequences."


class _PlainSwitches:
    """Shows no type beside a switch in the help, since a switch takes no value."""

    def get_params(self, ctx: Any) -> list[Any]:
        parameters = super().get_params(ctx)  # type: ignore[misc]
        for parameter in parameters:
            if getattr(parameter, "is_flag", False):
                parameter.metavar = ""
        return parameters


class _Command(_PlainSwitches, TyperCommand):
    pass


class _Group(_PlainSwitches, TyperGroup):
    pass


app = typer.Typer(name="jaxres", cls=_Group, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"jaxres {__version__}")
        raise typer.Exit


@app.callback()
def _jaxres(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    """Multi-objective reservoir operation in JAX. Start with: jaxres run demo --out first-run"""


for _command in COMMANDS:
    _name = _command + "_" * keyword.iskeyword(_command)
    app.command(_command, cls=_Command)(getattr(import_module(f"{__name__}.{_name}"), _name))


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command and exit. A failure that the user can correct is one message on standard error, and status 1."""
    environment.prepare()
    try:
        with _plain_warnings(), out_of_memory_explained("The command", _LESS_MEMORY):
            app(arguments, prog_name="jaxres")
    except (InputError, OSError) as error:
        print(f"Error: {describe(error)}", file=sys.stderr)
        sys.exit(1)


@contextlib.contextmanager
def _plain_warnings() -> Iterator[None]:
    """Show the warnings of jaxres as sentences, with no source line."""
    with warnings.catch_warnings():
        usual = warnings.showwarning

        def show(message: Any, category: Any, *more: Any, **named: Any) -> None:
            if category.__module__.startswith("jaxres."):
                print(f"Warning: {message}", file=sys.stderr)
            else:
                usual(message, category, *more, **named)

        warnings.simplefilter("default", UserWarning)
        warnings.showwarning = show
        yield


def describe(error: Exception) -> str:
    """An error as a sentence, with the file's name first if the system gave one."""
    if not isinstance(error, OSError) or not error.strerror:
        return str(error)
    place = f"{os.fsdecode(error.filename)}: " if isinstance(error.filename, str | bytes | os.PathLike) else ""
    cure = " Free some space." if error.errno in (errno.ENOSPC, errno.EDQUOT) else ""
    return " ".join([f"{place}{error.strerror}.{cure}", *getattr(error, "__notes__", ())])
