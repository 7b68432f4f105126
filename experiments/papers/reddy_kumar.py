"""Reddy & Kumar: EM-MOPSO against NSGA-II on Hirakud, by set coverage and spacing, and the compromise's operation."""

import numpy as np

import jaxres
from experiments.papers.shared import (
    COST,
    STAND_IN,
    SUMMARY,
    Report,
    Runs,
    box_share,
    case_document,
    draw_fronts,
    mean_and_error,
    panels,
    summary,
)
from experiments.papers.variants import published_nsga2
from jaxres.pareto import coverage, spacing, tchebycheff_compromise
from jaxres.reservoir import Model

SEEDS = 20


def compare(report: Report, problem: jaxres.Problem, title: str) -> dict[str, Runs]:
    swarm = report.run(problem, jaxres.em_mopso(), 500, SEEDS)
    genetic = report.run(problem, published_nsga2(200, mutation_index=100), 500, SEEDS)
    pairs = [(u.cost, v.cost) for u, v in zip(swarm.fronts, genetic.fronts, strict=True)]
    report.table(
        f"{title}: coverage and spacing over {len(pairs)} runs",
        ["measure", *SUMMARY, "published mean"],
        [
            ["share of NSGA-II's front that EM-MOPSO covers", *summary([coverage(u, v) for u, v in pairs]), 0.5106],
            ["share of EM-MOPSO's front that NSGA-II covers", *summary([coverage(v, u) for u, v in pairs]), 0.0853],
            ["spacing of EM-MOPSO", *summary([spacing(u) for u, _ in pairs]), 354.18],
            ["spacing of NSGA-II", *summary([spacing(v) for _, v in pairs]), 124.81],
        ],
    )
    return {"EM-MOPSO": swarm, "NSGA-II": genetic}


def extents(report: Report, runs: dict[str, Runs]) -> None:
    """Spacing has the objectives' units, so a short front scores well. These measures tell length from evenness."""
    share = box_share(front.cost for run in runs.values() for front in run.fronts)

    def measures(front: jaxres.Front) -> list[float]:
        span = np.ptp(front.cost, axis=0)
        return [share(front.cost), len(front), *span, spacing(front.cost / np.where(span > 0, span, 1))]

    header = ["method", "hypervolume", "solutions", "range of deficit", "range of energy", "spacing over range", *COST]
    rows = [[name, *map(mean_and_error, run.each(measures).T), *run.cost] for name, run in runs.items()]
    report.table("Means and standard errors", header, rows)
    swarm = runs["EM-MOPSO"].fronts
    rows = [
        [name, *map(mean_and_error, np.array([_both_ways(u, v) for u, v in zip(swarm, run.fronts, strict=False)]).T)]
        for name, run in runs.items()
        if name != "EM-MOPSO"
    ]
    report.table("Coverage", ["rival", "its share that EM-MOPSO covers", "EM-MOPSO's share that it covers"], rows)
    chosen = runs["EM-MOPSO"].each(lambda front: front.objectives[tchebycheff_compromise(front.cost)])
    report.table(
        "EM-MOPSO's Tchebycheff compromise", ["deficit, (hm3)^2", "energy, GWh"], [[*map(mean_and_error, chosen.T)]]
    )


def _both_ways(first: jaxres.Front, second: jaxres.Front) -> tuple[float, float]:
    return coverage(first.cost, second.cost), coverage(second.cost, first.cost)


def draw(report: Report, model: Model, fronts: dict[str, jaxres.Front]) -> None:
    front = fronts["EM-MOPSO"]
    chosen = tchebycheff_compromise(front.cost)
    deficit, energy = front.objectives[chosen]
    flows, period = model.simulate(front.x[chosen])["hirakud"], np.arange(1, 37)

    figure, (trade_off, releases, power, storage) = panels(f"Hirakud, seed 0 ({STAND_IN})", 2, 2)
    trade_off.plot(deficit, energy, "k*", markersize=13, label="compromise", zorder=3)
    draw_fronts(trade_off, fronts)
    releases.step(period, flows.release[0], where="mid", label="turbines")
    releases.step(period, flows.withdrawal[0], where="mid", label="irrigation")
    releases.step(period, flows.reservoir.demands[0].volume[0], "k:", where="mid", label="irrigation demand")
    storage.plot(period, flows.storage[0], label="storage")
    storage.plot(period, flows.ceiling[0], "k:", label="flood rule curve")
    burla, chiplima = (plant.energy[0] for plant in flows.generation)
    power.bar(period, burla, label="Burla")
    power.bar(period, chiplima, bottom=burla, label="Chiplima")
    for axes, name, unit in ((releases, "releases", "hm3"), (power, "hydropower", "GWh"), (storage, "storage", "hm3")):
        axes.set(title=f"the compromise's {name}", xlabel="ten-day period from 1 July", ylabel=unit)
        axes.legend(fontsize="small")
    report.save("hirakud", figure, in_docs=True)


def main() -> None:
    report = Report("reddy-kumar", __doc__)
    report.say(f"# The `hirakud` case: {STAND_IN}")
    study = jaxres.load_study("hirakud")
    assert study.model is not None
    runs = compare(report, study.problem, "The case") | {
        # Not in the paper: is its NSGA-II held back by its small mutations, or by the length of the run?
        "default NSGA-II": report.run(study.problem, jaxres.nsga2(200), 500, SEEDS),
        "default NSGA-II, 5,000 generations": report.run(study.problem, jaxres.nsga2(200), 5000, 5),
    }
    extents(report, runs)
    draw(report, study.model, {name: run.fronts[0] for name, run in runs.items() if "default" not in name})

    # The paper's initial storage is not known, and the verdict turns on it: June alone cannot refill the lake to this.
    document = case_document("hirakud")
    document["reservoir"][0]["initial_storage"] = "2200 hm3"
    higher = report.study("hirakud-higher-start", document).problem
    compare(report, higher, "Starting at 2,200 hm3")


if __name__ == "__main__":
    main()
