"""Chen, McPhee & Yeh: MMGA's diversity on Schaffer's problem, and Feitsui's rule curves, also on the real record."""

from typing import Any

import jax.numpy as jnp
import numpy as np

import jaxres
from experiments.common import data_folder
from experiments.papers.shared import (
    COST,
    STAND_IN,
    SUMMARY,
    Report,
    box_share,
    case_document,
    draw_fronts,
    objective_label,
    panels,
    summary,
)
from jaxres.cases.functions import FUNCTIONS
from jaxres.pareto import diversity
from jaxres.study import Study

# The paper gives one figure for each method.
SCHAFFER_SEEDS, FEITSUI_SEEDS = 30, 3
# The diversity metric depends on the objectives' units, and the paper's shortage is in days of 1 m3/s.
PAPER_UNITS = np.array([1e6 / 86_400, 1])
# The two ends of the paper's front, from its Table 1.
PUBLISHED_CURVES = {
    "least shortage": [120.3, 110, 25, 28, 31, 34, 158, 141.5, 3, 9, 11, 16],
    "most generation": [140, 137.9, 12, 13, 30, 31, 163.8, 158.6, 8, 11, 12, 18],
}


def schaffer(report: Report) -> None:
    problem, true_front = FUNCTIONS["schaffer"].problem(), FUNCTIONS["schaffer"].true_front()
    runs = {
        "MMGA, 100 x 1,000": report.run(problem, jaxres.mmga(), 1000, SCHAFFER_SEEDS),
        "NSGA-II, 100 x 250": report.run(problem, jaxres.nsga2(), 250, SCHAFFER_SEEDS),
        "NSGA-II, 100 x 1,000": report.run(problem, jaxres.nsga2(), 1000, SCHAFFER_SEEDS),
    }
    runs |= {f"MMGA, rho {rho}": report.run(problem, jaxres.mmga(radius=rho), 1000, 5) for rho in (0.1, 0.9)}
    # A swarm with another search and a like archive shows how much of the evenness is the archive's doing.
    runs["TV-MOPSO, 100 x 1,000"] = report.run(problem, jaxres.tv_mopso(100), 1000, 5)
    rows = [
        [name, len(run.fronts), *summary(run.each(lambda front: diversity(front.cost, true_front))), *run.cost]
        for name, run in runs.items()
    ]
    header = ["method", "runs", *SUMMARY, *COST]
    report.table("Schaffer: diversity metric (published: MMGA 0.251, NSGA-II 0.412)", header, rows)

    figure, grid = panels("Schaffer's problem, seed 0", 1, 2)
    for axes, (name, run) in zip(grid, runs.items(), strict=False):
        axes.plot(*true_front.T, color="grey", linewidth=1, label="true front")
        draw_fronts(axes, {name: run.fronts[0]})
    report.save("schaffer", figure)


def curve_levels(x: np.ndarray) -> np.ndarray:
    """The critical and the lower curve in each of the year's 36 periods."""
    return np.array(
        [np.interp(np.arange(1, 37), corners, [high, low, low, high]) for high, low, *corners in x.reshape(2, 6)]
    )


def feitsui(report: Report, study: Study, data: str) -> None:
    assert study.baseline is not None
    runs = {
        "MMGA": report.run(study.problem, jaxres.mmga(), 500, FEITSUI_SEEDS),
        "NSGA-II": report.run(study.problem, jaxres.nsga2(), 500, FEITSUI_SEEDS),
    }
    share = box_share(front.cost for run in runs.values() for front in run.fronts)
    curves = np.array([study.baseline.x, *PUBLISHED_CURVES.values()])
    published = np.asarray(study.problem.evaluate(jnp.asarray(curves)).cost) * [1, -1]
    original = published[0]

    def measures(front: jaxres.Front) -> list[float]:
        shortage, output = front.objectives.T
        matched = shortage[output >= original[1]].min(initial=np.inf), output[shortage <= original[0]].max(initial=0)
        ends = shortage.min(), shortage.max(), output.min(), output.max()
        evenness = diversity(front.cost * PAPER_UNITS), diversity(front.cost / np.ptp(front.cost, axis=0))
        return [*evenness, share(front.cost), *ends, *matched]

    shortage, output = (objective_label(study.problem.labels, k) for k in range(2))
    header = ["method", "diversity", "diversity over ranges", "hypervolume"]
    header += [f"least {shortage}", "most", f"least {output}", "most"]
    header += ["shortage at the original's output", "output at the original's shortage", *COST]
    rows = [[name, *run.each(measures).mean(axis=0), *run.cost] for name, run in runs.items()]
    report.table(f"{study.name}: means of {len(runs['MMGA'].fronts)} runs ({data})", header, rows)
    rows = [[name, *values] for name, values in zip(["original", *PUBLISHED_CURVES], published, strict=True)]
    report.table("The paper's curves in this model", ["curves", shortage, output], rows)

    figure, (trade_off, *grid) = panels(f"Feitsui, seed 0 ({data})", 1, 3)
    trade_off.plot(*original, "k*", markersize=13, label="original curves", zorder=3)
    draw_fronts(trade_off, {name: run.fronts[0] for name, run in runs.items()})
    ranges(report, grid, runs["MMGA"].fronts[0], study.baseline.x)
    report.save(study.name, figure)


def ranges(report: Report, grid: list[Any], front: jaxres.Front, original: np.ndarray) -> None:
    found, period = np.array([curve_levels(x) for x in front.x]), np.arange(1, 37)
    rows = []
    for k, (axes, name) in enumerate(zip(grid, ("critical curve", "lower curve"), strict=True)):
        levels, before = found[:, k], curve_levels(original)[k]
        axes.fill_between(period, levels.min(axis=0), levels.max(axis=0), alpha=0.25, label="range on MMGA's front")
        axes.plot(period, levels.mean(axis=0), label="mean")
        axes.plot(period, before, "k--", label="original")
        axes.set(title=name, xlabel="ten-day period from 1 January", ylabel="level, m", ylim=(108, 172))
        axes.legend(fontsize="small")
        rows.append([name, levels.min(), levels.max(), levels.mean(), before.mean()])
    report.table("Levels on the front of seed 0, m", ["curve", "least", "most", "mean", "original's mean"], rows)


def with_energy(document: dict[str, Any]) -> dict[str, Any]:
    document["objective"][1] |= {"name": "energy", "of": "energy"}
    return document


def on_real_record() -> dict[str, Any]:
    """The case with both rivers read from Taipei City's daily reports."""
    record = {"file": str(data_folder() / "feitsui" / "feitsui_daily.csv"), "unit": "m3/day"}
    document = case_document("feitsui")
    document["time"] = {"step": "ten-day"}
    lake = document["reservoir"][0]
    lake["inflow"] = record | {"column": "inflow_m3"}
    lake["demand"][0]["less"] = record | {"column": "nanshi_flow_m3"}
    return document


def main() -> None:
    report = Report("chen-mcphee-yeh", __doc__)
    schaffer(report)
    feitsui(report, jaxres.load_study("feitsui"), STAND_IN)
    feitsui(report, report.study("feitsui-energy", with_energy(case_document("feitsui"))), STAND_IN)
    real = "real flows of 2015-2026; demand and upper curve assumed"
    feitsui(report, report.study("feitsui-real", on_real_record()), real)


if __name__ == "__main__":
    main()
