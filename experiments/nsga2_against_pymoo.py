"""NSGA-II against pymoo's on 60 months of Dez: the real record, and two records made by shuffling its years.

    python -m experiments.nsga2_against_pymoo --keep FOLDER

Both use their default operators and score candidates with the same simulator. A front's score is its hypervolume as a
share of that of `auto`'s front. pymoo takes about a quarter of an hour, so its fronts are kept in FOLDER and reused.
"""

import argparse
import dataclasses
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jax
import numpy as np

import jaxres
from experiments.benchmark.cases import dez_record, load_case
from jaxres.pareto import hypervolume

MONTHS, POPULATION, GENERATIONS = 60, 200, 500
VARIANTS: dict[str, dict[str, Any]] = {
    "default": {},
    "as in the paper": {"tournament": "rank", "mutate_copies": False},
    "mutate_copies=False": {"mutate_copies": False},
    'mating="neighbours"': {"mating": "neighbours"},
}


def problems(shuffles: int = 2) -> dict[str, jaxres.Problem]:
    """The first five years of the record, and of each shuffle of its forty years."""
    model, years = load_case("dez", MONTHS).model, np.asarray(load_case("dez", 480).model.inflow).reshape(-1, 12)
    found = {"real": model.problem}
    for seed in range(1, shuffles + 1):
        inflow = np.random.default_rng(seed).permutation(years).reshape(1, -1, 1)[:, :MONTHS]
        found[f"shuffled-{seed}"] = dataclasses.replace(model, inflow=inflow).problem
    return found


def pymoo_front(problem: jaxres.Problem, seed: int, path: Path) -> np.ndarray:
    """The costs of pymoo's final front, from `path` if an earlier call left them there."""
    if path.exists():
        return np.load(path)
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import Problem
    from pymoo.optimize import minimize

    on_device = jax.device_put(problem)

    class Dez(Problem):
        def _evaluate(self, x: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
            out["F"] = np.asarray(on_device.evaluate(x).cost, float)

    peer = Dez(n_var=problem.n_variables, n_obj=2, xl=problem.lower, xu=problem.upper)
    cost = minimize(peer, NSGA2(pop_size=POPULATION), ("n_gen", GENERATIONS), seed=seed).F
    np.save(path, cost)
    return cost


def our_fronts(problem: jaxres.Problem, seeds: int, **settings: Any) -> list[np.ndarray]:
    optimizer = jaxres.nsga2(POPULATION, **settings)
    return [jaxres.optimize(problem, optimizer, jax.random.key(k), GENERATIONS).front().cost for k in range(seeds)]


def scorer(problem: jaxres.Problem) -> Callable[[list[np.ndarray]], str]:
    """A function from the seeds' fronts to their mean score and its standard error."""
    best = jaxres.optimize(problem, jaxres.auto()).front().cost
    reference = best.max(axis=0) + 0.1 * np.ptp(best, axis=0)

    def score(fronts: list[np.ndarray]) -> str:
        shares = np.array([hypervolume(cost, reference) for cost in fronts]) / hypervolume(best, reference)
        return f"{shares.mean():.4f} ± {shares.std(ddof=1) / np.sqrt(len(shares)):.4f}"

    return score


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--keep", type=Path, required=True, help="the folder for pymoo's fronts")
    parser.add_argument("--seeds", type=int, default=30)
    arguments = parser.parse_args()
    if not dez_record():
        parser.error("the real Dez record is needed: set JAXRES_DATA")
    arguments.keep.mkdir(parents=True, exist_ok=True)
    records = problems()
    peers: dict[str, list[np.ndarray]] = {name: [] for name in records}
    for seed in range(arguments.seeds):
        for name, problem in records.items():
            peers[name].append(pymoo_front(problem, seed, arguments.keep / f"{name}-{seed}.npy"))
    print(f"| record | pymoo | {' | '.join(VARIANTS)} |\n|---|{'--:|' * (len(VARIANTS) + 1)}")
    for name, problem in records.items():
        fronts = [peers[name], *(our_fronts(problem, arguments.seeds, **own) for own in VARIANTS.values())]
        print(f"| {name} | {' | '.join(map(scorer(problem), fronts))} |", flush=True)


if __name__ == "__main__":
    main()
