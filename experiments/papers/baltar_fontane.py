"""Baltar & Fontane: MOPSO against the epsilon-constraint method, and planning with three and four objectives."""

import time

import jax
import jax.numpy as jnp
import numpy as np

import jaxres
from experiments.papers.shared import COST, STAND_IN, Report, box_share, case_document, draw_fronts, panels
from experiments.papers.shared import objective_label as label
from jaxres.pareto import l2_compromise, polygon_coordinates, polygon_vertices
from jaxres.runner.improvement import improvement

SEEDS = 10  # the paper shows one run of each


def driest_window(report: Report, objectives: int) -> jaxres.Problem:
    """The first two or three objectives, with no failure allowed in the driest five years."""
    document = case_document("planning")
    document["ensemble"]["method"] = "driest-window"
    document["constraint"][0]["at_least"] = 1
    del document["objective"][objectives:]
    if objectives == 2:
        document["policy"]["active_storage"] = "800 hm3"
    return report.study(f"planning-{objectives}", document).problem


def bisected_front(problem: jaxres.Problem, points: int = 1000) -> np.ndarray:
    """The most firm energy for each firm water. Asking for less never causes a failure, so bisection finds it."""
    water = np.linspace(0, problem.upper[0], points)
    low, high = np.zeros(points), np.full(points, problem.upper[1])

    def met(energy: np.ndarray) -> np.ndarray:
        return np.asarray(problem.evaluate(jnp.column_stack([water, energy])).violation) <= 0

    for _ in range(20):
        middle = (low + high) / 2
        feasible = met(middle)
        low, high = np.where(feasible, middle, low), np.where(feasible, high, middle)
    return np.column_stack([water, low])[met(low)]


def two_objectives(report: Report) -> None:
    problem = driest_window(report, 2)
    exact, sweep = bisected_front(problem), jaxres.epsilon_constraint(points=50)
    runs = {
        "MOPSO, 100 x 50": report.run(problem, jaxres.mopso(100, archive=50), 50, SEEDS),
        "epsilon-constraint, equal evaluations": report.run(problem, sweep, 5, SEEDS),
        "epsilon-constraint, 100 iterations": report.run(problem, sweep, 100, SEEDS),
    }
    share = box_share([-exact])
    rows = []
    for name, run in runs.items():
        ratios = run.each(lambda front: share(front.cost)) / share(-exact)
        rows.append([name, ratios.mean(), ratios.min(), run.each(len).mean(), *run.cost])
    header = ["method", "mean", "least", "solutions", *COST]
    report.table("Water against energy: hypervolume over that of the bisected front", header, rows)

    figure, (axes,) = panels(f"Driest window, 800 hm3\n({STAND_IN})", 1, 1)
    axes.plot(*exact.T, color="grey", linewidth=1, label="bisection")
    draw_fronts(axes, {name: run.fronts[0] for name, run in runs.items() if "equal" not in name})
    report.save("two-objectives", figure)


def three_objectives(report: Report) -> jaxres.Front:
    problem = driest_window(report, 3)
    # The larger archive is not in the paper. It shows whether evictions are what holds the front back.
    budgets = [(150, 10), (150, 25), (150, 50), (150, 100), (150, 150), (1000, 150)]
    runs = {
        (archive, iterations): report.run(problem, jaxres.mopso(150, archive=archive), iterations, SEEDS // 2)
        for archive, iterations in budgets
    }
    rows = [
        [*budget, *run.each(lambda front: _room(report, problem, front)).mean(axis=0), *run.cost]
        for budget, run in runs.items()
    ]
    header = ["archive", "iterations", "mean", "median", "best objective's mean", *COST]
    report.table("Three objectives: how much an objective can still improve, %", header, rows)
    return runs[150, 150].fronts[0]


def _room(report: Report, problem: jaxres.Problem, front: jaxres.Front) -> list[float]:
    gains = 100 * improvement(problem, front.x, trials=20 if report.quick else 300).relative
    return [gains.mean(), np.median(gains), gains.max(axis=1).mean()]


def four_objectives(report: Report) -> jaxres.Front:
    """Run first, so that the time with compilation is that of a fresh process."""
    started = time.process_time()
    problem, optimizer = jaxres.load_study("planning").problem, jaxres.mopso(200, archive=250)
    jax.block_until_ready(jaxres.optimize(problem, optimizer, generations=150))
    cold = time.process_time() - started
    run = report.run(problem, optimizer, 150)
    front = run.fronts[0]
    header = ["solutions", "mean improvement left, %", *COST, "CPU s with loading and compilation"]
    report.table("Four objectives", header, [[len(front), _room(report, problem, front)[0], *run.cost, cold]])
    return front


def draw_surfaces(report: Report, three: jaxres.Front, four: jaxres.Front) -> None:
    figure, (left, middle, right) = panels(f"MOPSO's fronts ({STAND_IN})", 1, 3)
    for axes, front, colour, title in (
        (left, three, 2, "three objectives, driest window"),
        (middle, four, 2, "four objectives"),
        (right, four, 3, "four objectives"),
    ):
        dots = axes.scatter(*front.objectives[:, :2].T, c=front.objectives[:, colour], s=14)
        figure.colorbar(dots, label=label(front.labels, colour))
        axes.set(title=title, xlabel=label(front.labels, 0), ylabel=label(front.labels, 1))
    report.save("fronts", figure)


def compromises(report: Report, three: jaxres.Front, four: jaxres.Front) -> None:
    figure, grid = panels(f"Compromises and their families ({STAND_IN})", 2, 2)
    choices = [(three, (1, 1, 1)), (three, (4, 1, 1)), (four, (4, 4, 1, 1)), (four, (1, 1, 1, 4))]
    rows = []
    for axes, (front, weights) in zip(grid, choices, strict=True):
        best, family, _ = l2_compromise(front.cost, weights)
        places, corners = polygon_coordinates(front.cost), polygon_vertices(len(weights))
        axes.fill(*corners.T, fill=False, color="grey")
        axes.plot(*places.T, ".", color="silver")
        axes.plot(*places[family].T, ".", label="similar")
        axes.plot(*places[best], "*", markersize=13, label="best")
        for name, corner in zip(front.labels.objectives, corners, strict=True):
            axes.text(*corner, name.replace("_", " "), ha="center", va="center", backgroundcolor="white")
        axes.set(title=f"weights {weights}", aspect="equal", xlim=(-0.15, 1.15), ylim=(-0.05, 1.08))
        axes.axis("off")
        axes.legend(loc="upper right", fontsize="small")
        rows.append([weights, len(family), *front.objectives[best], *[""] * (4 - len(weights))])
    report.table("Best compromises", ["weights", "family", *(label(four.labels, k) for k in range(4))], rows)
    report.save("compromises", figure)


def main() -> None:
    report = Report("baltar-fontane", __doc__)
    report.say(f"# The `planning` case: {STAND_IN}")
    four = four_objectives(report)
    two_objectives(report)
    three = three_objectives(report)
    draw_surfaces(report, three, four)
    compromises(report, three, four)


if __name__ == "__main__":
    main()
