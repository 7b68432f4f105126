"""Policies searched on the first 20 years of the Dez record, and scored on the last 20."""

import json
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import jax
import numpy as np
from matplotlib.figure import Figure

import jaxres
from experiments.common import data_folder, output_folder
from experiments.real_studies import is_quick
from jaxres import hydrology
from jaxres import reservoir as water
from jaxres.backend.pytree import replace
from jaxres.cli.display import show_table
from jaxres.exact.reference import reference_front
from jaxres.exact.stochastic import stochastic_dp
from jaxres.hydrology.calendar import make_calendar
from jaxres.optimizers import METHODS
from jaxres.pareto import hypervolume
from jaxres.pareto.filtering import best_rows
from jaxres.report.comparison_figures import COLOURS
from jaxres.study import ReadOptions

MONTHS = 240
SEEDS = 3
SYNTHETIC_SEQUENCES = 3
POLICIES: dict[str, Callable[[water.Model], water.Policy]] = {
    "hedging": lambda model: water.seasonal(model.system, water.hedging()),
    "rule-curves": lambda model: water.seasonal(model.system, water.rule_curves()),
    "rbf": lambda model: water.radial_basis(model.system, model.inflow),
    "network": lambda model: water.neural_network(model.system, model.inflow),
}
BOUND, STANDARD, SYNTHETIC = "perfect foresight", "standard policy", "auto, with synthetic flows"

Halves = tuple[water.Model, water.Model]


class Entry(NamedTuple):
    """A way to find policies. Each seed has objectives as `(first and last 20 years, solutions, objectives)`."""

    policy: str
    method: str
    seeds: list[np.ndarray]


def halves(data: Path) -> Halves:
    """The `dez` case on each half of the real record. Both start from the case's first storage."""
    read = ReadOptions(column="inflow_mcm", unit="hm3")
    model: Any = jaxres.load_study("dez", inflow=data / "dez" / "dez_monthly.csv", read=read).model
    calendar = make_calendar("month", "2001-01", MONTHS, thirty_day_months=True)

    def half(months: slice) -> water.Model:
        system = water.System([model.system.reservoirs[0].during(months)], calendar)
        return water.Model(system, model.inflow[:, months], water.schedule(system), model.objectives)

    return half(slice(MONTHS)), half(slice(MONTHS, 2 * MONTHS))


def scored(models: Halves, policy: water.Policy, xs: np.ndarray) -> np.ndarray:
    return np.array([[_objectives(replace(model, policy=policy), x) for x in xs] for model in models])


def followed(models: Halves, tables: list[water.LookupTable]) -> np.ndarray:
    return np.hstack([scored(models, water.lookup(models[0].system, table), np.zeros((1, 0))) for table in tables])


def entries(models: Halves, quick: bool) -> Iterator[Entry]:
    first = models[0]
    yield Entry(STANDARD, "", [scored(models, water.standard(), np.zeros((1, 0)))])
    tables = stochastic_dp(first, 3) if quick else stochastic_dp(first, 41, storages=101, classes=15)
    yield Entry("look-up", "stochastic DP", [followed(models, tables)])

    for name, build in POLICIES.items():
        policy = build(first)
        methods = ["nsga2"] if quick else ["nsga2", "auto", *[SYNTHETIC] * (name == "rbf")]
        for method in methods:
            optimizer = METHODS["auto" if method == SYNTHETIC else method]()
            fronts = []
            for seed in range(1 if quick else SEEDS):
                key, draw = jax.random.split(jax.random.key(seed))
                inflow = _with_synthetic(draw, first) if method == SYNTHETIC else first.inflow
                problem = replace(first, policy=policy, inflow=inflow).problem
                fronts.append(jaxres.optimize(problem, optimizer, key, 5 if quick else None).front().x)
            yield Entry(name, method, [scored(models, policy, xs) for xs in fronts])
            if name in ("rbf", "network") and method == "auto":
                exports = [[water.tabulated(first.system, policy, x, first.inflow) for x in xs] for xs in fronts]
                yield Entry(f"{name} as a look-up table", method, [followed(models, tables) for tables in exports])


def figures(entry: Entry, bounds: list[np.ndarray]) -> dict[str, list[float]]:
    """For each seed: the share of the bound's hypervolume in each half, and how the first half's ends fare later."""
    result: dict[str, list[float]] = {}
    for half, (name, bound) in enumerate(zip(("searched", "unseen"), bounds, strict=True)):
        corner = bound.max(axis=0) + 0.1 * np.ptp(bound, axis=0)
        result[f"hypervolume, {name}"] = [
            hypervolume(seed[half], corner) / hypervolume(bound, corner) for seed in entry.seeds
        ]
    for k, name in enumerate(("supply deviation", "power deficit")):
        result[f"{name}, unseen"] = [float(seed[1, seed[0, :, k].argmin(), k]) for seed in entry.seeds]
    return result


def draw(found: list[Entry], bounds: list[np.ndarray], path: Path) -> None:
    figure = Figure(figsize=(12, 5.5), layout="constrained")
    shown = [
        entry for entry in found if entry.policy == "look-up" or (entry.policy in POLICIES and entry.method == "auto")
    ]
    titles = ("first 20 years, searched", "last 20 years, unseen")
    for half, axes in enumerate(figure.subplots(1, 2)):
        axes.plot(*bounds[half][best_rows(bounds[half])].T, color="k", label=BOUND)
        for entry, colour in zip(shown, COLOURS, strict=False):
            label = entry.method if entry.policy == "look-up" else entry.policy
            axes.scatter(*entry.seeds[0][half].T, s=9, color=colour, label=label)
        axes.scatter(*found[0].seeds[0][half].T, marker="s", color="k", label=STANDARD)
        axes.set(xlabel="supply deviation", ylabel="power deficit", title=titles[half])
        axes.grid(alpha=0.25)
    figure.axes[0].legend(frameon=False)
    figure.suptitle("Dez, real record: every solution of one seed's front. Lower is better.")
    figure.savefig(path, dpi=120)


def main() -> None:
    quick = is_quick(__doc__)
    models, folder = halves(data_folder()), output_folder("unseen_years")
    references = [reference_front(model.problem) for model in models]
    bounds = [np.asarray(reference.front.objectives, float) for reference in references]
    print(f"The bound is by {references[0].method}: {references[0].resolution}.")
    print(f"On the unseen years its ends are {bounds[1][:, 0].min():.3f} and {bounds[1][:, 1].min():.2f}.")
    found, rows, results = [], [], {}
    for entry in entries(models, quick):
        print(f"Done: {entry.policy} {entry.method}", flush=True)
        found.append(entry)
        results[f"{entry.policy}, {entry.method}"] = measured = figures(entry, bounds)
        rows.append([entry.policy, entry.method, *map(_spread, measured.values())])
    show_table(["policy", "found by", *measured], rows)
    (folder / "results.json").write_text(json.dumps(results, indent=1), encoding="utf-8")
    draw(found, bounds, folder / "fronts.png")
    print(f"In {folder}: results.json, fronts.png")


@jax.jit
def _objectives(model: water.Model, x: Any) -> jax.Array:
    return model(x)[0]


def _with_synthetic(key: jax.Array, model: water.Model) -> np.ndarray:
    """The record, and sequences drawn from a periodic autoregression that is fitted to it."""
    drawn = hydrology.thomas_fiering(key, model.inflow[0], model.system.calendar, sequences=SYNTHETIC_SEQUENCES)
    return np.concatenate([model.inflow, drawn])


def _spread(values: list[float]) -> str:
    return f"{np.median(values):.3f}" + f" ({min(values):.3f} to {max(values):.3f})" * (len(values) > 1)


if __name__ == "__main__":
    main()
