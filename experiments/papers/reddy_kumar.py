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
    panels,
    summary,
)
from jaxres.pareto import coverage, spacing, tchebycheff_compromise
from jaxres.reservoir import Model

SEEDS = 20


def compare(report: Report, problem: jaxres.Problem, title: str) -> dict[str, Runs]:
    swarm = report.run(problem, jaxres.em_mopso(), 500, SEEDS)
    genetic = report.run(problem, jaxres.nsga2(200, mutation_index=100), 500, SEEDS)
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
    rows = [[name, *run.each(measures).mean(axis=0), *run.cost] for name, run in runs.items()]
    report.table("Means over the runs", header, rows)


def draw(report: Report, model: Model, fronts: dict[str, jaxres.Front]) -> None:
    front = fronts["EM-MOPSO"]
    chosen = tchebycheff_compromise(front.cost)
    deficit, energy = front.objectives[chosen]
    report.say(f"Seed 0's Tchebycheff compromise: {deficit:,.0f} (hm3)^2 and {energy:,.0f} GWh.")
    flows, period = model.simulate(front.x[chosen])["hirakud"], np.arange(1, 37)

    figure, (trade_off, releases, storage) = panels(f"Hirakud, seed 0 ({STAND_IN})", 1, 3)
    trade_off.plot(deficit, energy, "k*", markersize=13, label="compromise", zorder=3)
    draw_fronts(trade_off, fronts)
    releases.step(period, flows.release[0], where="mid", label="turbines")
    releases.step(period, flows.withdrawal[0], where="mid", label="irrigation")
    releases.step(period, flows.reservoir.demands[0].volume[0], "k:", where="mid", label="irrigation demand")
    storage.plot(period, flows.storage[0], label="storage")
    storage.plot(period, flows.ceiling[0], "k:", label="flood rule curve")
    for axes in (releases, storage):
        axes.set(title="the compromise", xlabel="ten-day period from 1 July", ylabel="hm3")
        axes.legend(fontsize="small")
    report.save("hirakud", figure)


def main() -> None:
    report = Report("reddy-kumar", __doc__)
    report.say(f"# The `hirakud` case: {STAND_IN}")
    study = jaxres.load_study("hirakud")
    assert study.model is not None
    runs = compare(report, study.problem, "The case") | {
        # Not in the paper: is its NSGA-II held back by its small mutations, or by the length of the run?
        "NSGA-II, mutation index 20": report.run(study.problem, jaxres.nsga2(200), 500, SEEDS),
        "NSGA-II, index 20, 5,000 generations": report.run(study.problem, jaxres.nsga2(200), 5000, 2),
    }
    extents(report, runs)
    draw(report, study.model, {name: run.fronts[0] for name, run in runs.items()})

    # The paper's initial storage is not known, and the verdict turns on it: June alone cannot refill the lake to this.
    document = case_document("hirakud")
    document["reservoir"][0]["initial_storage"] = "2200 hm3"
    compare(report, report.study("hirakud-higher-start", document).problem, "Starting at 2,200 hm3")


if __name__ == "__main__":
    main()
