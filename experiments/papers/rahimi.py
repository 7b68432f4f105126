"""Rahimi, Qaderi & Abasiyan: TV-MOPSO's GD and spacing on Kita's problem, and against weighted PSO on Doroodzan."""

import numpy as np

import jaxres
from experiments.papers.shared import COST, STAND_IN, SUMMARY, Report, case_document, draw_fronts, panels, summary
from jaxres.cases.functions import FUNCTIONS
from jaxres.pareto import generational_distance, spacing
from jaxres.reservoir import Model

KITA_SEEDS, DOROODZAN_SEEDS = 30, 10
# The paper's mean and median.
PUBLISHED = {
    "GD": {"TV-MOPSO": (0.0110, 0.0062), "MOPSO": (0.0365, 0.0079), "NSGA-II": (0.0842, 0.0112)},
    "spacing": {"TV-MOPSO": (0.0967, 0.0477), "MOPSO": (0.1095, 0.0675), "NSGA-II": (0.0985, 0.0272)},
}
# Assumed: the paper gives the order of priority alone. The same weights pick one solution of TV-MOPSO's front.
PRIORITIES = (100.0, 10.0, 1.0)


def kita(report: Report) -> None:
    problem, true_front = FUNCTIONS["kita"].problem(), FUNCTIONS["kita"].true_front(100_000)
    runs = {
        "TV-MOPSO": report.run(problem, jaxres.tv_mopso(), 100, KITA_SEEDS),
        "MOPSO": report.run(problem, jaxres.mopso(100, archive=100), 50, KITA_SEEDS),
        "NSGA-II": report.run(problem, jaxres.nsga2(100), 50, KITA_SEEDS),
    }
    measures = {
        "GD": lambda front: generational_distance(front.objectives, true_front, definition="root-sum"),
        "spacing": lambda front: spacing(front.cost),
    }
    for title, measure in measures.items():
        rows = [[name, *summary(run.each(measure)), *PUBLISHED[title][name], *run.cost] for name, run in runs.items()]
        header = ["method", *SUMMARY, "published mean", "published median", *COST]
        report.table(f"Kita: {title} over {len(runs['MOPSO'].fronts)} runs", header, rows)

    figure, grid = panels("Kita's problem: each method's run with the worst GD", 1, 3)
    for axes, (name, run) in zip(grid, runs.items(), strict=True):
        axes.plot(*true_front[::100].T, color="grey", linewidth=1, label="true front")
        draw_fronts(axes, {name: run.fronts[run.each(measures["GD"]).argmax()]})
    report.save("kita", figure)


def preferred(front: jaxres.Front) -> int:
    return int((front.cost @ PRIORITIES).argmin())


def service(model: Model, front: jaxres.Front) -> list[float]:
    """Of the preferred solution: each demand's share met, the energy a year, and the weighted sum."""
    row = preferred(front)
    flows = model.simulate(front.x[row])["doroodzan"]
    served = zip(flows.deliveries, flows.reservoir.demands, strict=True)
    shares = [100 * float(given.sum() / demand.volume.sum()) for given, demand in served]
    return [*shares, float(flows.energy.sum() / model.system.calendar.years), front.cost[row] @ PRIORITIES]


def doroodzan(report: Report, months: int) -> None:
    study = jaxres.load_study("doroodzan", periods=months)
    model, weighted = study.model, jaxres.pso(weights=PRIORITIES, normalise=False)
    assert model is not None
    runs = {
        "TV-MOPSO": report.run(study.problem, jaxres.tv_mopso(), 500, DOROODZAN_SEEDS),
        "PSO": report.run(study.problem, weighted, 500, DOROODZAN_SEEDS),
        # Not in the paper: PSO's way to draw r1 and r2, PSO's evaluations, and the case's own default.
        "TV-MOPSO, by coordinate": report.run(study.problem, jaxres.tv_mopso(by_coordinate=True), 500, DOROODZAN_SEEDS),
        "TV-MOPSO, 2,000 iterations": report.run(study.problem, jaxres.tv_mopso(), 2000, DOROODZAN_SEEDS),
        "TV-MOPSO, 5,000 iterations": report.run(study.problem, jaxres.tv_mopso(), 5000, DOROODZAN_SEEDS),
    }
    # Nor is this: how much of the gap is due to the narrow band on the final storage?
    document = case_document("doroodzan")
    document["time"]["periods"], document["constraint"][0]["at_most"] = months, "993 hm3"
    relaxed = report.study(f"doroodzan-{months}-relaxed", document).problem
    runs["TV-MOPSO, any higher final storage"] = report.run(relaxed, jaxres.tv_mopso(), 500, DOROODZAN_SEEDS)
    runs["PSO, any higher final storage"] = report.run(relaxed, weighted, 500, DOROODZAN_SEEDS)
    rows = []
    for name, run in runs.items():
        served = run.each(lambda front: service(model, front))
        rows.append([name, *served.mean(axis=0), served[:, -1].std(ddof=1), *run.cost])
    header = ["method", "domestic, %", "irrigation, %", "GWh a year", "weighted sum", "its deviation", *COST]
    report.table(f"Doroodzan, {months} months: means of {len(served)} runs ({STAND_IN})", header, rows)

    figure, (trade_off, irrigation, energy) = panels(f"Doroodzan, {months} months, seed 0 ({STAND_IN})", 1, 3)
    shown = ("TV-MOPSO", "PSO", "TV-MOPSO, 5,000 iterations")
    draw_fronts(trade_off, {name: runs[name].fronts[0] for name in shown}, (1, 2))
    month = np.arange(1, months + 1)
    for name in ("TV-MOPSO", "PSO"):
        front = runs[name].fronts[0]
        flows = model.simulate(front.x[preferred(front)])["doroodzan"]
        irrigation.plot(month, flows.deliveries[1][0], label=name)
        energy.plot(month, flows.energy[0], label=name)
    irrigation.plot(month, flows.reservoir.demands[1].volume[0], "k:", label="demand")
    for axes, quantity in ((irrigation, "irrigation, hm3"), (energy, "energy, GWh")):
        axes.set(xlabel="month from October", ylabel=quantity, ylim=(0, 1.15 * axes.get_ylim()[1]))
        axes.legend(fontsize="small", loc="upper left", ncols=3)
    report.save(f"doroodzan-{months}", figure)


def main() -> None:
    report = Report("rahimi", __doc__)
    kita(report)
    doroodzan(report, 12)
    doroodzan(report, 60)


if __name__ == "__main__":
    main()
