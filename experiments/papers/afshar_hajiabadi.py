"""Afshar & Hajiabadi: MPCA-SA against NSGA-II on a cascade, and the sweeps over exchange probability and moves."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

import jaxres
from experiments.papers.shared import COST, STAND_IN, Report, Runs, box_share, draw_fronts, mean_and_error, panels
from jaxres.pareto import coverage

# The paper's exchange probability for each variant.
VARIANTS = {1: 0.1, 2: 0.15, 3: 0.1}
EXCHANGES = (0.02, 0.1, 0.3, 0.6)
MOVES = (1, 3, 10, 30)
ITERATIONS, GENERATIONS = 8000, 200_000
SEEDS = 5  # the paper shows one run of each

Score = Callable[[np.ndarray], float]


def over_seeds(run: Runs, ratio: Score) -> str:
    return mean_and_error(run.each(lambda front: ratio(front.cost)))


def draw_progress(axes: Any, runs: dict[str, Runs], ratio: Score, *, against_cpu: bool = False) -> None:
    for name, run in runs.items():
        spent = np.array([snapshot.generation for snapshot in run.history], float)
        spent *= run.cpu_seconds / spent[-1] if against_cpu else 1
        axes.plot(spent, [ratio(snapshot.objectives) for snapshot in run.history], label=name)
    axes.axhline(1, color="grey", linewidth=0.7)
    axes.set(xlabel="CPU s" if against_cpu else "iteration", ylabel="hypervolume over NSGA-II's last")
    axes.set_xscale("log" if against_cpu else "linear")
    axes.legend(fontsize="small")


def compare(report: Report, runs: dict[str, Runs], ratio: Score) -> None:
    genetic, rows = runs["NSGA-II"], []
    for name, run in runs.items():
        ends = [mean_and_error(end) for end in run.each(lambda front: front.cost.min(axis=0)).T]
        covered = np.mean([coverage(rival.cost, front.cost) for rival in genetic.fronts for front in run.fronts])
        spent = [100 * run.evaluations / genetic.evaluations, 100 * run.cpu_seconds / genetic.cpu_seconds]
        rows.append([name, len(run.fronts), over_seeds(run, ratio), *ends, covered, *run.cost, *spent])
    header = ["method", "runs", "hypervolume over NSGA-II's", "least supply deviation", "least power deficit"]
    header += ["share that NSGA-II covers", *COST, "% of evaluations", "% of CPU"]
    report.table("Means and standard errors", header, rows)

    figure, (fronts, progress) = panels(f"The Dez cascade, seed 0 ({STAND_IN})", 1, 2)
    draw_fronts(fronts, {name: run.fronts[0] for name, run in runs.items()})
    draw_progress(progress, runs, ratio, against_cpu=True)
    report.save("dez-cascade", figure, in_docs=True)


def sweep_exchange(report: Report, annealed: Callable[..., Runs], ratio: Score) -> None:
    figure, grid = panels(f"The exchange probability, seed 0 ({STAND_IN})", 1, 3)
    rows = []
    for variant, axes in zip(VARIANTS, grid, strict=True):
        runs = {f"lambda {chance}": annealed(variant, chance, 10) for chance in EXCHANGES}
        rows.append([variant, *(over_seeds(run, ratio) for run in runs.values())])
        draw_progress(axes, runs, ratio)
        axes.set_title(f"variant {variant}")
    report.table("Hypervolume over NSGA-II's, by exchange probability", ["variant", *runs], rows)
    report.save("exchange", figure)


def sweep_moves(report: Report, annealed: Callable[..., Runs], ratio: Score) -> None:
    runs = {f"moves {moves}": annealed(2, VARIANTS[2], moves) for moves in MOVES}
    rows = [[name, over_seeds(run, ratio), *run.cost] for name, run in runs.items()]
    report.table("Variant 2, by moves for each cell", ["", "hypervolume over NSGA-II's", *COST], rows)
    figure, (by_iteration, by_cpu) = panels(f"Moves for each cell, variant 2, seed 0 ({STAND_IN})", 1, 2)
    draw_progress(by_iteration, runs, ratio)
    draw_progress(by_cpu, runs, ratio, against_cpu=True)
    report.save("moves", figure)


def main() -> None:
    report = Report("afshar-hajiabadi", __doc__)
    report.say(f"# The `dez-cascade` case: {STAND_IN}")
    problem = jaxres.load_study("dez-cascade").problem

    @functools.cache
    def annealed(variant: int, exchange: float, moves: int) -> Runs:
        return report.run(problem, jaxres.mpca_sa(variant=variant, exchange=exchange, moves=moves), ITERATIONS, SEEDS)

    operators: dict[str, Any] = {"crossover": "single-point", "mutation": "one-gene", "tournament": "rank"}
    genetic = jaxres.nsga2(200, **operators, crossover_rate=0.7, mutation_rate=0.1)
    runs = {"NSGA-II": report.run(problem, genetic, GENERATIONS, SEEDS)}
    runs |= {f"MPCA-SA{variant}": annealed(variant, exchange, 10) for variant, exchange in VARIANTS.items()}
    # Not in the paper: our default NSGA-II, with as many evaluations as MPCA-SA.
    runs["default NSGA-II"] = report.run(problem, jaxres.nsga2(200), runs["MPCA-SA3"].evaluations // 200, SEEDS)
    share = box_share(front.cost for run in runs.values() for front in run.fronts)
    baseline = max(runs["NSGA-II"].each(lambda front: share(front.cost)).mean(), 1e-9)

    def ratio(cost: np.ndarray) -> float:
        return share(cost) / baseline

    compare(report, runs, ratio)
    sweep_exchange(report, annealed, ratio)
    sweep_moves(report, annealed, ratio)


if __name__ == "__main__":
    main()
