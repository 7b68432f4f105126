"""Reading a checkpoint that was written before its method changed.

A field that was only renamed is found under its former name. When a state has changed more than that, the run restarts
from a new state that is given the stored best solutions, at the stored generation.
"""

import copy
import re
from collections.abc import Mapping
from typing import Any

import jax
import numpy as np

from jaxres.pareto.filtering import best_rows
from jaxres.pareto.population import Population
from jaxres.runner.loop import Run

_SWARM = {".coefficients.": ".flight.", ".personal_best.": ".memory."}
_DESCENT = {"state.descent.": "state.walkers."}
# For each method, a part of a path in its settings or state, and what earlier releases called it.
FORMER_NAMES: dict[str, dict[str, str]] = {
    **dict.fromkeys(("mopso", "em-mopso", "tv-mopso", "pso", "weighting", "epsilon-constraint"), _SWARM),
    "gradient": _DESCENT | {"settings.population": "settings.walkers"},
    "auto": {"settings.population": "settings.children"},
}


def stored_name(method: str, name: str, stored: Mapping[str, Any]) -> str:
    """The key of `stored` for the path that is now called `name`."""
    if name not in stored:
        for now, former in FORMER_NAMES.get(method, {}).items():
            name = name.replace(now, former)
    return name


def stored_identity(stored: Mapping[str, str], now: Mapping[str, str]) -> dict[str, str]:
    """A stored run's identity under the names of `now`."""
    entries = dict(stored)
    for name, text in stored.items():
        # The first release wrote a named tuple of numbers as one entry.
        if re.fullmatch(r"\w+\(\w+=.*\)", text):
            entries |= {f"{name}.{field}": value for field, value in re.findall(r"(\w+)=([-+.\de]+)[,)]", text)}
    method = now.get("optimizer.name", now.get("optimizer.0.name", "")).strip("'")
    names = {name: stored_name(method, name, entries) for name in now}
    return {name: entries[former] for name, former in names.items() if former in entries}


def stored_best(arrays: Mapping[str, np.ndarray]) -> Population | None:
    """The reported solutions of a file's members, wherever the state kept them."""
    names = [name.removesuffix("violation") for name in arrays if name.endswith(".best.violation")]
    if not names:
        return None
    return Population(*(arrays[min(names, key=len) + field] for field in Population._fields))  # type: ignore[arg-type]


def restarted(fresh: Run, before: Run) -> Run:
    """`before`, whose state is its best solutions alone, with a state like that of `fresh`.

    The solutions fill the new state's `best`. If it has candidates `x`, the first of those become the solutions too, so
    that the method's next generation builds the rest of its state from them.
    """
    # `best` and `x` may be properties of a nested state, so their leaves are found by identity, each its own copy.
    leaves, structure = jax.tree.flatten(jax.tree.map(copy.copy, fresh.state))
    fresh = fresh._replace(state=jax.tree.unflatten(structure, leaves))
    places = {id(leaf): place for place, leaf in enumerate(leaves)}
    best = _resized(before.state, fresh.state.best.size)
    changes: list[tuple[Any, Any]] = list(zip(fresh.state.best, best, strict=True))
    if hasattr(fresh.state, "x"):
        found = before.state.x[before.state.valid]
        changes.append((fresh.state.x, np.concatenate([found, fresh.state.x])[: len(fresh.state.x)]))
    for old, new in changes:
        if id(old) in places:
            leaves[places[id(old)]] = new.astype(old.dtype)
    snapshots: Any = np.stack([_resized(_of_costs(cost), best.size).cost for cost in before.snapshots])
    return before._replace(state=jax.tree.unflatten(structure, leaves), snapshots=snapshots)


def _of_costs(cost: np.ndarray) -> Population:
    violation = np.where(np.isfinite(cost).all(axis=1), 0, np.inf).astype(cost.dtype)
    return Population(cost, cost, violation)  # type: ignore[arg-type]


def _resized(best: Population, size: int) -> Population:
    """`best` in `size` slots. Where its front does not fit, rows are taken evenly along the first objective."""
    if best.size == size:
        return best
    kept = best_rows(np.asarray(best.cost), np.asarray(best.violation))
    if len(kept) > size:
        kept = kept[np.linspace(0, len(kept) - 1, size).round().astype(int)]
    x, cost, violation = (np.array(field[np.pad(kept, (0, size - len(kept)))]) for field in best)
    cost[len(kept) :], violation[len(kept) :] = np.inf, np.inf
    return Population(x, cost, violation)  # type: ignore[arg-type]
