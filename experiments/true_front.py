"""How near `auto` and `dp` come to the true front.

    python -m experiments.true_front [--quick] [--only dez|other-records|linear|functions|every-seed ...]

"cold" is a first run in this process, with compilation. The ratios of hypervolume are those of `jaxres.exact.gap`.
"""

import argparse
import time
from collections.abc import Callable
from typing import Any

import jax
import numpy as np

import jaxres
from experiments.common import data_folder
from jaxres.cases.functions import FUNCTIONS
from jaxres.exact import Reference, gap, reference_front
from jaxres.pareto import hypervolume

# The least supply deviation by convex quadratic programming, for each number of months.
SUPPLY_OPTIMUM = {60: 0.7300, 240: 2.2400, 480: 4.9096}
# What pymoo's NSGA-II ends with on 480 months, after 2,000 generations of 200.
PYMOO_RATIO = 0.72


def real_inflow() -> np.ndarray:
    return np.genfromtxt(data_folder() / "dez" / "dez_monthly.csv", delimiter=",", names=True)["inflow_mcm"]


def dez(inflow: np.ndarray) -> jaxres.Problem:
    return jaxres.load_study("dez", inflow=inflow, read=jaxres.ReadOptions(unit="hm3")).problem


def as_front(objectives: np.ndarray, problem: jaxres.Problem) -> jaxres.Front:
    return jaxres.Front(objectives[:, :0], objectives, np.zeros(len(objectives)), problem.labels)


def searched(problem: jaxres.Problem, seed: int, **options: Any) -> tuple[jaxres.Front, float]:
    start = time.perf_counter()
    front = jaxres.optimize(problem, key=jax.random.key(seed), **options).front()
    return front, time.perf_counter() - start


def report(label: str, problem: jaxres.Problem, reference: Reference | jaxres.Front, seeds: int) -> None:
    """The worst figures of any seed."""
    runs = [searched(problem, seed) for seed in range(seeds)]
    gaps = [gap(front, reference) for front, _ in runs]
    ends = ", ".join(f"{max(each[key] for each in gaps):.3f}%" for key in gaps[0] if key.endswith("percent"))
    ratio = min(each["hypervolume_ratio"] for each in gaps)
    print(
        f"{label}: worst of {seeds} seeds has ratio {ratio:.4f}, ends {ends or 'at zero'}; "
        f"first run {runs[0][1]:.1f} s, last {runs[-1][1]:.2f} s",
        flush=True,
    )


def real_dez(seeds: int, quick: bool) -> None:
    for months in (60,) if quick else (480, 60, 240):
        problem = dez(real_inflow()[:months])
        path = data_folder().parent / "reference" / f"dez_front_{months}.csv"
        if path.exists():
            best = as_front(np.loadtxt(path, delimiter=",", skiprows=1), problem)
            report(f"auto, Dez, {months} months, against the best known (first run cold)", problem, best, seeds)
            if months == 480:
                time_to_pymoo(problem, best)
        front, seconds = searched(problem, 0, optimizer=jaxres.dp(16))
        supply, optimum = front.objectives[:, 0].min(), SUPPLY_OPTIMUM[months]
        print(f"dp, Dez, {months} months: supply {supply:.4f} for {optimum:.4f}, {seconds:.1f} s cold", flush=True)


def time_to_pymoo(problem: jaxres.Problem, best: jaxres.Front) -> None:
    for generations in range(1, 201):
        front, seconds = searched(problem, 0, generations=generations)
        if (ratio := gap(front, best)["hypervolume_ratio"]) >= PYMOO_RATIO:
            print(f"auto passes {PYMOO_RATIO} in a run of {generations} generations: {ratio:.3f} in {seconds:.3f} s")
            return


def other_records(seeds: int, quick: bool) -> None:
    years = real_inflow().reshape(-1, 12)
    records = {
        "years reshuffled": np.random.default_rng(0).permutation(years).ravel(),
        "30% drier": 0.7 * years.ravel(),
    }
    for months in (60,) if quick else (60, 480):
        for name, inflow in records.items():
            problem = dez(inflow[:months])
            report(f"auto, Dez, {name}, {months} months, against dp", problem, reference_front(problem), seeds)


def linear(seeds: int, quick: bool) -> None:
    problem = jaxres.load_study("four-reservoir").problem
    fronts = [searched(problem, seed)[0] for seed in range(seeds)]
    benefits = [front.objectives.item() for front in fronts]
    print(
        f"four-reservoir: LP {reference_front(problem).front.objectives.item():.2f}; auto {min(benefits):.2f} to "
        f"{max(benefits):.2f}, feasible in {sum(front.feasible for front in fronts)} of {seeds} seeds",
        flush=True,
    )


def functions(seeds: int, quick: bool) -> None:
    for name in ("zdt2",) if quick else ("zdt2", "zdt3"):
        problem = FUNCTIONS[name].problem()
        report(
            f"auto, {name}, against its formula", problem, as_front(FUNCTIONS[name].true_front(1000), problem), seeds
        )


def every_seed(seeds: int, quick: bool) -> None:
    """Two cases with no exact front, on which a poor seed stands out."""
    planning, doroodzan = (jaxres.load_study(name).problem for name in ("planning", "doroodzan"))
    ends = np.array([searched(planning, seed)[0].objectives.max(axis=0)[:2] for seed in range(seeds)])
    print(f"planning: firm water and firm energy from {ends.min(axis=0).round(1)} to {ends.max(axis=0).round(1)}")
    fronts = [searched(doroodzan, seed)[0].cost for seed in range(seeds)]
    low, span = np.vstack(fronts).min(axis=0), np.ptp(np.vstack(fronts), axis=0)
    volumes = [hypervolume((cost - low) / span, 1.1) for cost in fronts]
    print(f"doroodzan: the worst of {seeds} seeds has {min(volumes) / max(volumes):.4f} of the best's hypervolume")


PARTS: dict[str, Callable[[int, bool], None]] = {
    "dez": real_dez,
    "other-records": other_records,
    "linear": linear,
    "functions": functions,
    "every-seed": every_seed,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--quick", action="store_true", help="60 months and two seeds")
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    options = parser.parse_args()
    for name in options.only:
        PARTS[name](2 if options.quick else options.seeds, options.quick)


if __name__ == "__main__":
    main()
