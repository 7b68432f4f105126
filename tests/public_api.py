"""The public names, their signatures and the command's flags, as data.

`python -m tests.public_api > tests/stored/api-VERSION.json` records them for a release.
"""

import dataclasses
import importlib
import inspect
import json

import typer

import jaxres
from jaxres.cli import app

# In each of these, `__all__` lists what is public.
MODULES = (
    "jaxres",
    "jaxres.workflow",
    "jaxres.study",
    "jaxres.reservoir",
    "jaxres.hydrology",
    "jaxres.problem",
    "jaxres.optimizers",
    "jaxres.operators",
    "jaxres.testing",
    "jaxres.pareto",
    "jaxres.exact",
    "jaxres.runner",
    "jaxres.report",
    "jaxres.cases",
    "jaxres.cases.functions",
)


def public_objects():
    """Each public object by its public path."""
    modules = map(importlib.import_module, MODULES)
    return {f"{module.__name__}.{name}": getattr(module, name) for module in modules for name in module.__all__}


def is_ours(thing):
    return (getattr(thing, "__module__", None) or "").split(".")[0] == "jaxres"


def fields(cls):
    names = [field.name for field in dataclasses.fields(cls)] if dataclasses.is_dataclass(cls) else []
    return [name for name in getattr(cls, "_fields", names) if not name.startswith("_")]


def attributes(cls):
    """A class's public fields, properties and methods, without those that it inherits from Python."""
    defined = [name for base in cls.__mro__ if is_ours(base) for name in vars(base)]
    return sorted({name for name in [*defined, *fields(cls)] if not name.startswith("_") or name == "__call__"})


def methods(cls):
    found = {name: getattr(cls, name) for name in attributes(cls) if name not in fields(cls)}
    return {name: member for name, member in found.items() if callable(member) and is_ours(member)}


def parameters(function):
    """What a caller passes. An exception or a Protocol has no arguments of its own."""
    if inspect.isclass(function) and (issubclass(function, BaseException) or getattr(function, "_is_protocol", False)):
        return []
    return [each for name, each in inspect.signature(function).parameters.items() if name != "self" and name[0] != "_"]


def spelled(parameter):
    return f"{parameter.name} {parameter.kind.name.lower()}{' optional' * (parameter.default is not parameter.empty)}"


def describe(thing):
    if not callable(thing) or not is_ours(thing):
        return {}
    description = {"parameters": [spelled(each) for each in parameters(thing)]}
    if inspect.isclass(thing):
        description["attributes"] = attributes(thing)
        description["methods"] = {name: [*map(spelled, parameters(each))] for name, each in methods(thing).items()}
    return description


def commands():
    """Each command's arguments in their order, and its flags."""
    group = typer.main.get_command(app)

    def kind(parameter):
        optional = " optional" * (not parameter.required)
        if parameter.param_type_name == "argument":
            return f"positional_only{optional}"
        return f"{'switch' if parameter.is_flag else 'value'}{optional}"

    return {
        name: [f"{flag} {kind(each)}" for each in command.params for flag in (*each.opts, *each.secondary_opts)]
        for name, command in {"jaxres": group, **group.commands}.items()
    }


def record(objects):
    names = {path: describe(thing) for path, thing in sorted(objects.items())}
    return {"version": jaxres.__version__, "names": names, "commands": commands()}


if __name__ == "__main__":
    print(json.dumps(record(public_objects()), indent=1))
