"""`auto` against NSGA-II and every paper's method on the five papers' cases, with the same time for each.

    python -m experiments.auto_against_papers [--quick] [--seeds N] [--seconds S] [--cpu-time] [--case NAME ...]
        [--method NAME ...]

The budget of a case is what one compiled run of `auto` takes with its default settings, unless `--seconds` sets it.
Every method gets as many generations as fit in it, with its default settings.
Hypervolume is scaled so that all the runs' merged front spans the unit box, with the reference point at 1.1.
A run with no feasible solution scores zero.
"""

import argparse
import json
import time
from collections.abc import Callable
from typing import Any

import jax
import numpy as np

import jaxres
from experiments.common import output_folder
from jaxres.optimizers import METHODS, Optimizer
from jaxres.pareto import hypervolume, non_dominated

CASES = ("planning", "hirakud", "dez-cascade", "feitsui", "doroodzan")
PAPER_METHODS = ("mopso", "em-mopso", "mpca-sa", "mmga", "tv-mopso", "nsga2")
Timer = Callable[[], float]


def timed(
    problem: jaxres.Problem, optimizer: Optimizer, seed: int, generations: int, timer: Timer
) -> tuple[jaxres.Result, float]:
    start = timer()
    result = jax.block_until_ready(jaxres.optimize(problem, optimizer, jax.random.key(seed), generations))
    return result, timer() - start


def generations_within(problem: jaxres.Problem, optimizer: Optimizer, seconds: float, timer: Timer) -> int:
    """The run length that takes this long, once compiled."""
    generations = 10
    timed(problem, optimizer, 0, generations, timer)
    for _ in range(2):
        generations = max(1, round(generations * seconds / timed(problem, optimizer, 0, generations, timer)[1]))
    return generations


def compare(case: str, seeds: int, seconds: float | None, timer: Timer, rivals: list[str]) -> dict[str, dict[str, Any]]:
    problem, rows, fronts = jaxres.load_study(case).problem, {}, {}
    for method in ("auto", *rivals):
        try:
            optimizer = METHODS[method]().fitted(problem)
        except jaxres.InputError:
            continue
        if seconds is None:
            generations = optimizer.generations
            seconds = min(timed(problem, optimizer, 0, generations, timer)[1] for _ in range(3))
        else:
            generations = generations_within(problem, optimizer, seconds, timer)
        runs = [timed(problem, optimizer, seed, generations, timer) for seed in range(seeds)]
        found = [result.front() for result, _ in runs]
        fronts[method] = [front.cost[front.violation <= 0].astype(float) for front in found]
        rows[method] = {"generations": generations, "seconds": float(np.median([taken for _, taken in runs]))}
    merged = np.concatenate([cost for costs in fronts.values() for cost in costs])
    merged = merged[np.asarray(non_dominated(merged))]
    ideal, span = merged.min(axis=0), np.maximum(np.ptp(merged, axis=0), 1e-12)
    for method, costs in fronts.items():
        volumes = [hypervolume((cost - ideal) / span, 1.1, ideal=0) if len(cost) else 0.0 for cost in costs]
        sizes = [len(cost) for cost in costs]
        rows[method] |= {"median": float(np.median(volumes)), "worst": min(volumes), "size": int(np.median(sizes))}
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--quick", action="store_true", help="one case and two seeds")
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--seconds", type=float, help="the budget of each run")
    parser.add_argument("--cpu-time", action="store_true", help="for a machine that is busy with other work")
    parser.add_argument("--case", nargs="+", choices=CASES, default=CASES)
    parser.add_argument("--method", nargs="+", choices=PAPER_METHODS, default=PAPER_METHODS)
    options = parser.parse_args()
    cases, seeds = (["hirakud"], 2) if options.quick else (options.case, options.seeds)
    timer = time.process_time if options.cpu_time else time.perf_counter
    print("| case | method | generations | seconds | solutions | median hypervolume | worst |\n" + "|---" * 7 + "|")
    results = {}
    for case in cases:
        results[case] = compare(case, seeds, options.seconds, timer, options.method)
        for method, row in results[case].items():
            figures = "{generations} | {seconds:.2f} | {size} | {median:.4f} | {worst:.4f}".format(**row)
            print(f"| {case} | {method} | {figures} |", flush=True)
    for case, rows in results.items():
        best, rival = max((row["median"], method) for method, row in rows.items() if method != "auto")
        print(f"{case}: auto has {rows['auto']['median'] / best:.4f} of the best other, {rival}.")
    (output_folder("auto_against_papers") / "results.json").write_text(json.dumps(results, indent=2))


if __name__ == "__main__":
    main()
