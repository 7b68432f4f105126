"""Two promises about the public names: each is documented, and whatever was released is still there."""

import importlib
import inspect
import json
import re
from pathlib import Path

import pytest

from tests import public_api

RELEASES = [json.loads(path.read_text()) for path in sorted(Path(__file__).parent.glob("stored/api-*.json"))]
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda release: release["version"])


def documented(thing):
    """The entries under `Args:` and `Attributes:` that have a text. A class also has those of its bases."""
    owners = filter(public_api.is_ours, thing.__mro__) if inspect.isclass(thing) else [thing]
    text = "\n\n".join(inspect.getdoc(owner) or "" for owner in owners)
    sections = re.findall(r"^(?:Args|Attributes):\n((?: {4}.*\n?)+)", text, re.MULTILINE)
    return set(re.findall(r"^ {4}\*{0,2}(\w+): +\S", "".join(sections), re.MULTILINE))


def documentation_faults(path, thing):
    text = inspect.getdoc(thing) or ""
    if not text or text.startswith(f"{thing.__name__}("):  # a dataclass or a NamedTuple makes that one up
        yield f"{path} has no docstring"
    names = {each.name for each in public_api.parameters(thing)}
    yield from (f"{path} does not document `{name}`" for name in sorted(names - documented(thing)))
    if inspect.isclass(thing):
        for name, method in public_api.methods(thing).items():
            if name != "__call__" or method.__doc__:  # otherwise the class says what a call does
                yield from documentation_faults(f"{path}.{name}", method)
    else:
        yield from (f"{path} documents `{name}`, which it lacks" for name in sorted(documented(thing) - names))


def signature_breaks(old, new):
    """Why a call that fitted the `old` parameters may not fit the `new`. Each is "name kind [optional]"."""
    old, new = ([text.split() for text in each] for each in (old, new))
    for place, (name, kind, *optional) in enumerate(old):
        by_place = kind in ("positional_only", "var_positional", "var_keyword")
        found = [each for each in new if each[0] == name] or [each for each in new[place : place + 1] if by_place]
        if not found:
            yield f"`{name}` is gone"
            continue
        _, new_kind, *still_optional = found[0]
        if new_kind != kind and not (new_kind == "positional_or_keyword" and kind.endswith("_only")):
            yield f"`{name}` was {kind} and is {new_kind}"
        elif kind.startswith("positional") and new.index(found[0]) != place:
            yield f"`{name}` has moved"
        elif optional and not still_optional:
            yield f"`{name}` is no longer optional"
    for place, (name, kind, *optional) in enumerate(new):
        renamed = kind == "positional_only" and place < len(old) and old[place][1] == kind
        if not (optional or renamed or kind.startswith("var_") or name in [each[0] for each in old]):
            yield f"`{name}` is new and required"


def name_breaks(path, old):
    module, _, name = path.rpartition(".")
    if name not in importlib.import_module(module).__all__:
        yield "it is gone"
        return
    new = public_api.describe(getattr(importlib.import_module(module), name))
    yield from signature_breaks(old.get("parameters", []), new.get("parameters", []))
    yield from (f"`{each}` is gone" for each in old.get("attributes", []) if each not in new.get("attributes", []))
    for method, parameters in old.get("methods", {}).items():
        if method not in new.get("methods", {}):
            yield f"`{method}` is no longer a method"
        else:
            yield from (f"{method}: {fault}" for fault in signature_breaks(parameters, new["methods"][method]))


def test_every_public_callable_documents_each_argument():
    paths = {id(thing): (path, thing) for path, thing in public_api.public_objects().items()}
    callables = [(path, thing) for path, thing in paths.values() if callable(thing) and public_api.is_ours(thing)]
    assert len(callables) > 150
    faults = [fault for path, thing in callables for fault in documentation_faults(path, thing)]
    assert not faults, "\n".join(faults)


@each_release
def test_released_names_and_parameters_are_still_there(release):
    faults = [f"{path}: {fault}" for path, old in release["names"].items() for fault in name_breaks(path, old)]
    assert not faults, "\n".join(faults)


@each_release
def test_released_commands_and_flags_are_still_there(release):
    commands = public_api.commands()
    assert set(release["commands"]) <= set(commands)
    faults = [
        f"{name}: {fault}"
        for name, old in release["commands"].items()
        for fault in signature_breaks(old, commands[name])
    ]
    assert not faults, "\n".join(faults)


def test_a_release_is_recorded():
    assert "0.1.0" in [release["version"] for release in RELEASES]


@pytest.mark.parametrize(
    ("changed", "fault"),
    [
        (lambda a, b=1, c=2, d=3, *, e=4: None, None),
        (lambda a, b=1: None, "`c` is gone"),
        (lambda a, d=0, b=1, *, c=2: None, "`b` has moved"),
        (lambda a, *, b=1, c=2: None, "`b` was positional_or_keyword and is keyword_only"),
        (lambda a, b, *, c=2: None, "`b` is no longer optional"),
        (lambda a, b=1, *, c=2, d: None, "`d` is new and required"),
    ],
)
def test_each_kind_of_break_is_noticed(changed, fault):
    old, new = ([*map(public_api.spelled, public_api.parameters(f))] for f in (lambda a, b=1, *, c=2: None, changed))
    assert list(signature_breaks(old, new)) == [fault] * bool(fault)


def test_an_argument_that_is_only_mentioned_is_not_documented():
    def spill(storage, capacity):
        """What is above `capacity`.

        Args:
            storage: in hm3.
            level: in m.
        """

    faults = ["spill does not document `capacity`", "spill documents `level`, which it lacks"]
    assert list(documentation_faults("spill", spill)) == faults
