"""Afshar & Hajiabadi: MPCA-SA against NSGA-II on a cascade, and the sweeps over exchange probability and moves."""

from collections.abc import Callable
from typing import Any

import numpy as np

import jaxres
from experiments.papers.shared import COST, STAND_IN, Report, Runs, box_share, draw_fronts, panels

VARIANTS = (1, 2, 3)
EXCHANGES = (0.02, 0.1, 0.3, 0.6)
MOVES = (1, 3, 10, 30)
ITERATIONS = 8000

Score = Callable[[np.ndarray], float]


def draw_progress(axes: Any, runs: dict[str, Runs], ratio: Score, *, against_cpu: bool = False) -> None:
    for name, run in runs.items():
        history = run.results[0].history()
        spent = np.array([snapshot.generation for snapshot in history], float)
        spent *= run.cpu_seconds / spent[-1] if against_cpu else 1
        axes.plot(spent, [ratio(snapshot.objectives) for snapshot in history], label=name)
    axes.axhline(1, color="grey", linewidth=0.7)
    axes.set(xlabel="CPU s" if against_cpu else "iteration", ylabel="hypervolume over NSGA-II's last")
    axes.set_xscale("log" if against_cpu else "linear")
    axes.legend(fontsize="small")


def compare(report: Report, runs: dict[str, Runs], share: Score, ratio: Score) -> None:
    genetic, rows = runs["NSGA-II"], []
    for name, run in runs.items():
        cost = run.fronts[0].cost
        spent = [100 * run.evaluations / genetic.evaluations, 100 * run.cpu_seconds / genetic.cpu_seconds]
        rows.append([name, len(cost), share(cost), ratio(cost), *cost.min(axis=0), *run.cost, *spent])
    header = ["method", "solutions", "hypervolume", "over NSGA-II's", "least supply deviation", "least power deficit"]
    report.table("One run each", [*header, *COST, "% of evaluations", "% of CPU"], rows)

    figure, (fronts, progress) = panels(f"The Dez cascade ({STAND_IN})", 1, 2)
    draw_fronts(fronts, {name: run.fronts[0] for name, run in runs.items()})
    draw_progress(progress, runs, ratio, against_cpu=True)
    report.save("fronts", figure)


def sweep_exchange(report: Report, problem: jaxres.Problem, ratio: Score) -> None:
    figure, grid = panels(f"The exchange probability ({STAND_IN})", 1, 3)
    rows = []
    for variant, axes in zip(VARIANTS, grid, strict=True):
        runs = {
            f"lambda {chance}": report.run(problem, jaxres.mpca_sa(variant=variant, exchange=chance), ITERATIONS)
            for chance in EXCHANGES
        }
        rows.append([variant, *(ratio(run.fronts[0].cost) for run in runs.values())])
        draw_progress(axes, runs, ratio)
        axes.set_title(f"variant {variant}")
    report.table(f"Hypervolume over NSGA-II's after {ITERATIONS:,} iterations", ["variant", *runs], rows)
    report.save("exchange", figure)


def sweep_moves(report: Report, problem: jaxres.Problem, ratio: Score) -> None:
    runs = {
        f"moves {moves}": report.run(problem, jaxres.mpca_sa(variant=2, moves=moves), ITERATIONS) for moves in MOVES
    }
    rows = [[name, ratio(run.fronts[0].cost), *run.cost] for name, run in runs.items()]
    report.table(f"Variant 2 after {ITERATIONS:,} iterations", ["", "hypervolume over NSGA-II's", *COST], rows)
    figure, (by_iteration, by_cpu) = panels(f"Annealing moves for each cell, variant 2 ({STAND_IN})", 1, 2)
    draw_progress(by_iteration, runs, ratio)
    draw_progress(by_cpu, runs, ratio, against_cpu=True)
    report.save("moves", figure)


def main() -> None:
    report = Report("afshar-hajiabadi", __doc__, long="give NSGA-II the paper's 200,000 generations, not 40,000")
    report.say(f"# The `dez-cascade` case: {STAND_IN}")
    problem = jaxres.load_study("dez-cascade").problem
    genetic = jaxres.nsga2(200, crossover="single-point", mutation="one-gene", crossover_rate=0.7, mutation_rate=0.1)
    runs = {"NSGA-II": report.run(problem, genetic, 200_000 if report.long else 40_000)}
    runs |= {
        f"MPCA-SA{variant}": report.run(problem, jaxres.mpca_sa(variant=variant), ITERATIONS) for variant in VARIANTS
    }
    # Not in the paper: NSGA-II with its usual operators, and as many evaluations as MPCA-SA.
    runs["NSGA-II, SBX"] = report.run(problem, jaxres.nsga2(200), runs["MPCA-SA3"].evaluations // 200)
    share = box_share(run.fronts[0].cost for run in runs.values())
    baseline = max(share(runs["NSGA-II"].fronts[0].cost), 1e-9)

    def ratio(cost: np.ndarray) -> float:
        return share(cost) / baseline

    compare(report, runs, share, ratio)
    sweep_exchange(report, problem, ratio)
    sweep_moves(report, problem, ratio)


if __name__ == "__main__":
    main()
