"""Rahimi, Qaderi & Abasiyan: TV-MOPSO's GD and spacing on Kita's problem, and against weighted PSO on Doroodzan."""

import dataclasses

import numpy as np

import jaxres
from experiments.papers.shared import COST, STAND_IN, Report, Runs, case_document, draw_fronts, mean_and_error, panels
from experiments.papers.variants import published_nsga2, tv_mopso_variant
from jaxres.cases.functions import FUNCTIONS
from jaxres.pareto import generational_distance, spacing
from jaxres.reservoir import Model

# The paper has 30 runs on Kita's problem. A few bad runs set the means, so 30 are too few to rank the methods.
KITA_SEEDS, DOROODZAN_SEEDS = 200, 10
# Assumed: the paper gives the order of priority alone. The same weights pick one solution of TV-MOPSO's front.
PRIORITIES = (100.0, 10.0, 1.0)
# Assumed: the paper has a minimum for each release, and gives no values. These are shares of each month's demand.
MINIMUM_RELEASES = {"domestic": 0.8, "irrigation": 0.3}


def kita(report: Report) -> None:
    problem, true_front = FUNCTIONS["kita"].problem(), FUNCTIONS["kita"].true_front(100_000)
    runs = {
        "TV-MOPSO": report.run(problem, jaxres.tv_mopso(), 100, KITA_SEEDS),
        "no fly-back": report.run(problem, tv_mopso_variant(fly_back=False), 100, KITA_SEEDS),
        "draws by coordinate": report.run(problem, jaxres.tv_mopso(by_coordinate=True), 100, KITA_SEEDS),
        "no fly-back, draws by coordinate": report.run(
            problem, tv_mopso_variant(fly_back=False, by_coordinate=True), 100, KITA_SEEDS
        ),
        "MOPSO": report.run(problem, jaxres.mopso(100, archive=100), 50, KITA_SEEDS),
        "NSGA-II": report.run(problem, published_nsga2(100), 50, KITA_SEEDS),
        "default NSGA-II": report.run(problem, jaxres.nsga2(100), 50, KITA_SEEDS),
    }
    distances = {
        name: run.each(lambda front: generational_distance(front.objectives, true_front, definition="root-sum"))
        for name, run in runs.items()
    }
    rows = []
    for name, run in runs.items():
        measures = distances[name], run.each(lambda front: spacing(front.cost))
        rows.append([name, *(cell(values) for values in measures for cell in (mean_and_error, np.median)), *run.cost])
    header = ["method", "GD, mean", "GD, median", "spacing, mean", "spacing, median", *COST]
    report.table(f"Kita: {len(runs['MOPSO'].fronts)} runs", header, rows)

    figure, grid = panels("Kita's problem: each method's run with the median GD", 1, 3)
    for axes, name in zip(grid, ("TV-MOPSO", "no fly-back, draws by coordinate", "NSGA-II"), strict=True):
        axes.plot(*true_front[::100].T, color="grey", linewidth=1, label="true front")
        draw_fronts(axes, {name: runs[name].fronts[distances[name].argsort()[len(distances[name]) // 2]]})
    report.save("kita", figure, in_docs=True)


def preferred(front: jaxres.Front) -> int:
    return int((front.cost @ PRIORITIES).argmin())


def service(model: Model, front: jaxres.Front) -> list[float]:
    """Of the preferred solution: each demand's share met, the energy a year, and the weighted sum."""
    row = preferred(front)
    flows = model.simulate(front.x[row])["doroodzan"]
    served = zip(flows.deliveries, flows.reservoir.demands, strict=True)
    shares = [100 * float(given.sum() / demand.volume.sum()) for given, demand in served]
    return [*shares, float(flows.energy.sum() / model.system.calendar.years), front.cost[row] @ PRIORITIES]


def with_any_final_storage(report: Report, months: int) -> jaxres.Problem:
    document = case_document("doroodzan")
    document["time"]["periods"], document["constraint"][0]["at_most"] = months, "993 hm3"
    return report.study(f"doroodzan-{months}-any-final-storage", document).problem


def with_minimum_releases(report: Report, months: int) -> jaxres.Problem:
    """The paper's equations 16 and 17. They bound the decisions, and constraints check that the water arrives."""
    document = case_document("doroodzan")
    document["time"]["periods"] = months
    document["constraint"] += [
        {"measure": "total", "of": "relative_supply", "demand": name, "below": share, "at_most": 0}
        for name, share in MINIMUM_RELEASES.items()
    ]
    model = report.study(f"doroodzan-{months}-minimum-releases", document).model
    assert model is not None
    # The margin keeps rounding from putting a release at its bound below the minimum.
    lower = np.tile(list(MINIMUM_RELEASES.values()), months) * model.policy.upper * (1 + 1e-5)
    return dataclasses.replace(model.problem, lower=lower)


def doroodzan(report: Report, months: int) -> None:
    study = jaxres.load_study("doroodzan", periods=months)
    model, swarm, weighted = study.model, jaxres.tv_mopso(), jaxres.pso(weights=PRIORITIES, normalise=False)
    assert model is not None

    def run(method: jaxres.Optimizer, iterations: int = 500, problem: jaxres.Problem = study.problem) -> Runs:
        return report.run(problem, method, iterations, DOROODZAN_SEEDS)

    bounded = with_minimum_releases(report, months)
    runs = {
        "TV-MOPSO": run(swarm),
        "PSO": run(weighted),
        "TV-MOPSO, minimum releases": run(swarm, problem=bounded),
        "PSO, minimum releases": run(weighted, problem=bounded),
    }
    if months > 12:
        # Not in the paper: is TV-MOPSO held back by its budget, or by one of our choices?
        relaxed = with_any_final_storage(report, months)
        runs |= {
            "TV-MOPSO, 2,000 iterations": run(swarm, 2000),
            "TV-MOPSO, 5,000 iterations": run(swarm, 5000),
            "TV-MOPSO, draws by coordinate": run(jaxres.tv_mopso(by_coordinate=True)),
            "TV-MOPSO, no fly-back": run(tv_mopso_variant(fly_back=False)),
            "TV-MOPSO, any higher final storage": run(swarm, problem=relaxed),
            "PSO, any higher final storage": run(weighted, problem=relaxed),
        }
    rows = [
        [name, *map(mean_and_error, each.each(lambda front: service(model, front)).T), *each.cost]
        for name, each in runs.items()
    ]
    header = ["method", "domestic, %", "irrigation, %", "GWh a year", "weighted sum", *COST]
    report.table(f"Doroodzan, {months} months: {len(runs['PSO'].fronts)} runs ({STAND_IN})", header, rows)

    figure, (trade_off, irrigation, energy) = panels(f"Doroodzan, {months} months, seed 0 ({STAND_IN})", 1, 3)
    shown = ("TV-MOPSO", "PSO", "TV-MOPSO, 5,000 iterations")
    draw_fronts(trade_off, {name: runs[name].fronts[0] for name in shown if name in runs}, (1, 2))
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
    report.save(f"doroodzan-{months}", figure, in_docs=months > 12)


def main() -> None:
    report = Report("rahimi", __doc__)
    kita(report)
    doroodzan(report, 12)
    doroodzan(report, 60)


if __name__ == "__main__":
    main()
