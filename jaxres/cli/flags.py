"""Declaring flags: one at a time, or as a group that several commands share."""

import functools
import inspect
from collections.abc import Callable
from typing import Any

import typer

Command = Callable[..., None]


def option(flag: str, metavar: str | None, text: str, panel: str | None = None, **more: Any) -> Any:
    return typer.Option(flag, metavar=metavar, help=text, rich_help_panel=panel, show_default=False, **more)


def with_flags(**groups: Callable[..., Any]) -> Callable[[Command], Command]:
    """Give a command the flags that each of `groups` declares as its parameters.

    With `@with_flags(read=reader_flags)`, the command's own parameter `read` gets what `reader_flags` returns.
    """
    declared = {name: inspect.signature(group).parameters for name, group in groups.items()}

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def with_groups(*arguments: Any, **given: Any) -> None:
            for name, flags in declared.items():
                given[name] = groups[name](**{flag: given.pop(flag) for flag in flags if flag in given})
            command(*arguments, **given)

        own = [parameter for name, parameter in inspect.signature(command).parameters.items() if name not in groups]
        shared = [flag.replace(kind=flag.KEYWORD_ONLY) for flags in declared.values() for flag in flags.values()]
        vars(with_groups)["__signature__"] = inspect.Signature([*own, *shared])
        with_groups.__annotations__ = {parameter.name: parameter.annotation for parameter in (*own, *shared)}
        return with_groups

    return decorate
