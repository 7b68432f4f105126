"""What takes part in a comparison: methods to run and finished results, each under a label."""

import dataclasses
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import jax
import numpy as np

from jaxres.errors import InputError, suggest
from jaxres.optimizer import Optimizer
from jaxres.report.saved_run import SeedFronts
from jaxres.runner.result import Result
from jaxres.study import Study
from jaxres.workflow import methods
from jaxres.workflow.fronts import Scorers, seed_fronts
from jaxres.workflow.plans import Method, chosen_method

Entry = Optimizer | str | Result | SeedFronts
Entries = Entry | Sequence[Entry] | Mapping[str, Entry]


def is_finished(entry: object) -> bool:
    return isinstance(entry, Result | SeedFronts)


def labelled(entries: Entries) -> dict[str, Entry]:
    """The entries by label. In a list each is called after its method, and a second of one method gets a number."""
    if isinstance(entries, Mapping):
        found = {str(label): entry for label, entry in entries.items()}
    else:
        found = {}
        for entry in [entries] if isinstance(entries, Entry) or not isinstance(entries, Iterable) else entries:
            name = methods.method_name(entry) if isinstance(entry, str) else _name(entry)
            if not (isinstance(entry, str) and found.get(name) is not None and isinstance(found[name], str)):
                found[_unused(name, found)] = entry
    if not found:
        raise InputError("There is nothing to compare. Give some optimizers, or leave the argument out.")
    return found


def folder_names(labels: Iterable[str], reserved: Iterable[str]) -> dict[str, str]:
    """A folder's name for each label, which every file system takes and tells from the others."""
    names: dict[str, str] = {}
    for label in labels:
        plain = re.sub(r"[^\w.=-]+", "-", label).strip(".-")[:80] or "method"
        names[label] = _unused(plain, [*names.values(), *reserved])
    return names


def usual_methods(study: Study) -> list[str]:
    """`auto` and the population methods that can run on the study."""
    names, refusals = [], []
    for name, factory in methods.METHODS.items():
        try:
            if factory().fitted(study.problem).tell or name == methods.DEFAULT_METHOD:
                names.append(name)
        except InputError as refusal:
            refusals.append(refusal)
    if not names:
        raise refusals[0]
    return names


def methods_to_run(study: Study, entries: Mapping[str, Any], settings: Mapping[str, Any]) -> dict[str, Method]:
    """Each entry as a method. A setting goes to every named method that has it, or as `label.name` to one."""
    named = {label: methods.method_name(entry) for label, entry in entries.items() if isinstance(entry, str)}
    known = {label: methods.setting_defaults(name) for label, name in named.items()}
    own: dict[str, dict[str, Any]] = {label: {} for label in entries}
    for key in sorted(settings, key=lambda key: "." in key):  # a method's own setting wins
        label, _, name = key.rpartition(".")
        takers = [label if label in entries else methods.method_name(label)] if label else []
        takers = takers or [label for label in named if name in known[label]]
        if not takers:
            choices = sorted({setting for defaults in known.values() for setting in defaults})
            cure = suggest(name, choices) if named else "Settings are for methods that are given by their names."
            raise InputError(f"None of these methods has a setting '{name}'. {cure}")
        for label in takers:
            if label not in own:
                raise InputError(f"The setting '{key}' names {label}, which is not being compared. Add that method.")
            own[label][name] = settings[key]
    return {label: chosen_method(study, entry, own[label]) for label, entry in entries.items()}


def finished_fronts(label: str, entry: Any, study: Study | None) -> SeedFronts:
    """A finished entry as it is compared. With the study at hand, a `Result` is scored again in float64."""
    if study is not None and entry.labels != study.problem.labels:
        raise InputError(
            f"'{label}' has other objectives or variables than '{study.name}'. Compare runs of one problem."
        )
    if isinstance(entry, SeedFronts):
        return entry
    if np.ndim(entry.generations) > 1:
        raise InputError(f"'{label}' is a sweep. Give each of its optimizers on its own, as result[0], result[1], ...")
    result = jax.device_get(entry)
    if not np.ndim(result.generations):
        result = jax.tree.map(lambda leaf: np.asarray(leaf)[None], result)
    record = {
        "study": "results" if study is None else study.name,
        "algorithm": result.algorithm,
        "precision": result.best.cost.dtype.name,
        "notices": [] if study is None else list(study.notices),
    }
    scorers = None if study is None else Scorers.of(dataclasses.replace(study, held_out_model=None), result.best.size)
    return seed_fronts(result, range(len(result.generations)), record, scorers)[0]


def _name(entry: Any) -> str:
    if isinstance(entry, SeedFronts):
        return entry.record["algorithm"]
    return entry.algorithm if isinstance(entry, Result) else getattr(entry, "name", "method")


def _unused(name: str, taken: Iterable[str]) -> str:
    folded = {other.casefold() for other in taken}
    return next(
        each for k in range(1, len(folded) + 2) if (each := f"{name}-{k}" if k > 1 else name).casefold() not in folded
    )
