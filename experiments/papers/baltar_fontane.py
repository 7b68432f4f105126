"""Baltar & Fontane: MOPSO against the epsilon-constraint method, and planning with three and four objectives."""

import time

import jax
import jax.numpy as jnp
import numpy as np

import jaxres
from experiments.papers.shared import (
    COST,
    STAND_IN,
    Report,
    Runs,
    box_share,
    case_document,
    draw_fronts,
    mean_and_error,
    panels,
)
from experiments.papers.shared import objective_label as label
from jaxres.pareto import l2_compromise, polygon_coordinates, polygon_vertices
from jaxres.runner import improvement

# The paper shows one run of each problem.
SEEDS = {2: 30, 3: 5, 4: 5}
# Particles for each of 50 points. The iterations follow from MOPSO's 5,000 evaluations.
SWARMS = (2, 4, 10, 20)


def driest_window(report: Report, objectives: int, *, graded: bool = True) -> jaxres.Problem:
    """The first two or three objectives, with no failure allowed in the driest five years."""
    document = case_document("planning")
    document["ensemble"]["method"] = "driest-window"
    document["constraint"][0]["at_least"] = 1
    if graded:
        document["constraint"] = [{"measure": "violation-index", "refill": True, "at_most": 0}]
    del document["objective"][objectives:]
    if objectives == 2:
        document["policy"]["active_storage"] = "800 hm3"
    return report.study(f"planning-{objectives}{'' if graded else '-pass-or-fail'}", document).problem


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


def two_objectives(report: Report) -> tuple[np.ndarray, dict[str, jaxres.Front]]:
    """Returns the exact front, and two of the fronts found."""
    problem, ungraded = driest_window(report, 2), driest_window(report, 2, graded=False)
    exact = bisected_front(problem)
    share = box_share([-exact])
    methods = {"MOPSO, 100 x 50": (jaxres.mopso(100, archive=50), 50)}
    for size, iterations in [*((size, 100 // size) for size in SWARMS), (20, 100)]:
        methods[f"epsilon-constraint, {size} x {iterations}"] = jaxres.epsilon_constraint(size, points=50), iterations

    def ratio(run: Runs) -> str:
        return mean_and_error(run.each(lambda front: share(front.cost) if front.feasible else 0) / share(-exact))

    runs = {name: report.run(problem, *method, SEEDS[2]) for name, method in methods.items()}
    rows = [
        [name, ratio(run), ratio(report.run(ungraded, *methods[name], SEEDS[2])), run.each(len).mean(), *run.cost]
        for name, run in runs.items()
    ]
    header = ["method", "with the violation index", "with pass or fail", "solutions", *COST]
    report.table("Water against energy: hypervolume over that of the bisected front", header, rows)

    shown = ("MOPSO, 100 x 50", "epsilon-constraint, 4 x 25")
    return exact, {name: runs[name].fronts[0] for name in shown}


def three_objectives(report: Report) -> jaxres.Front:
    problem = driest_window(report, 3)
    # The larger archive is not in the paper. It shows whether evictions are what holds the front back.
    budgets = [(150, 10), (150, 25), (150, 50), (150, 100), (150, 150), (1000, 150)]
    runs = {
        (archive, iterations): report.run(problem, jaxres.mopso(150, archive=archive), iterations, SEEDS[3])
        for archive, iterations in budgets
    }
    rows = [[*budget, *_room_over_seeds(report, problem, run), *run.cost] for budget, run in runs.items()]
    header = ["archive", "iterations", "mean", "median", "best objective's mean", *COST]
    report.table("Three objectives: how much an objective can still improve, %", header, rows)
    return runs[150, 150].fronts[0]


def _room_over_seeds(report: Report, problem: jaxres.Problem, run: Runs) -> list[str]:
    return [mean_and_error(values) for values in run.each(lambda front: _room(report, problem, front)).T]


def _room(report: Report, problem: jaxres.Problem, front: jaxres.Front) -> list[float]:
    gains = 100 * improvement(problem, front.x, trials=20 if report.quick else 300).relative
    return [gains.mean(), np.median(gains), gains.max(axis=1).mean()]


def four_objectives(report: Report) -> jaxres.Front:
    """Run first, so that the time with compilation is that of a fresh process."""
    started = time.process_time()
    problem, optimizer = jaxres.load_study("planning").problem, jaxres.mopso(200, archive=250)
    jax.block_until_ready(jaxres.optimize(problem, optimizer, generations=150))
    cold = time.process_time() - started
    run = report.run(problem, optimizer, 150, SEEDS[4])
    header = ["mean improvement left, %", *COST, "CPU s with loading and compilation"]
    report.table("Four objectives", header, [[_room_over_seeds(report, problem, run)[0], *run.cost, cold]])
    return run.fronts[0]


def draw_surfaces(
    report: Report, exact: np.ndarray, two: dict[str, jaxres.Front], three: jaxres.Front, four: jaxres.Front
) -> None:
    figure, (left, middle, right) = panels(f"Planning, seed 0 ({STAND_IN})", 1, 3)
    left.plot(*exact.T, color="grey", linewidth=1, label="bisection")
    draw_fronts(left, two)
    left.set_title("two objectives, driest window")
    for axes, front, title in ((middle, three, "three objectives, driest window"), (right, four, "four objectives")):
        dots = axes.scatter(*front.objectives[:, :2].T, c=front.objectives[:, -1], s=14)
        figure.colorbar(dots, label=label(front.labels, -1))
        axes.set(title=title, xlabel=label(front.labels, 0), ylabel=label(front.labels, 1))
    report.save("planning", figure, in_docs=True)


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
    exact, two = two_objectives(report)
    three = three_objectives(report)
    draw_surfaces(report, exact, two, three, four)
    compromises(report, three, four)


if __name__ == "__main__":
    main()
