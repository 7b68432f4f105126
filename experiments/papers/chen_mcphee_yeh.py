"""Chen, McPhee & Yeh: MMGA's diversity on Schaffer's problem, and Feitsui's rule curves, also on the real record."""

import itertools
from typing import Any

import jax.numpy as jnp
import numpy as np

import jaxres
from experiments.common import data_folder
from experiments.papers.shared import (
    COST,
    STAND_IN,
    Report,
    Runs,
    box_share,
    case_document,
    draw_fronts,
    mean_and_error,
    objective_label,
    panels,
)
from experiments.papers.variants import by_crowding, by_density, published_nsga2, with_archive
from jaxres.cases.functions import FUNCTIONS
from jaxres.pareto import diversity
from jaxres.study import Study

# The paper gives one figure for each method.
SCHAFFER_SEEDS, SWEEP_SEEDS, FEITSUI_SEEDS = 30, 10, 5
# The paper's figure of its sweep is not in our copy, so these values are ours. A pair falls linearly over the run.
TEMPERATURES, RADII = (0.0, 0.25, 0.5, 0.75, 1.0, (1.0, 0.0)), (0.1, 0.5, 0.9)
# The diversity metric depends on the objectives' units, and the paper's shortage is in days of 1 m3/s.
PAPER_UNITS = np.array([1e6 / 86_400, 1])
# The two ends of the paper's front, from its Table 1.
PUBLISHED_CURVES = {
    "least shortage": [120.3, 110, 25, 28, 31, 34, 158, 141.5, 3, 9, 11, 16],
    "most generation": [140, 137.9, 12, 13, 30, 31, 163.8, 158.6, 8, 11, 12, 18],
}


def schaffer(report: Report) -> None:
    problem, true_front = FUNCTIONS["schaffer"].problem(), FUNCTIONS["schaffer"].true_front()
    genetic = published_nsga2(100)
    runs = {
        "MMGA, 100 x 1,000": report.run(problem, jaxres.mmga(), 1000, SCHAFFER_SEEDS),
        "NSGA-II, 100 x 250": report.run(problem, genetic, 250, SCHAFFER_SEEDS),
        # Not in the paper: each search with the other's archive tells the archive's effect from the search's.
        "NSGA-II with MMGA's archive": report.run(problem, with_archive(genetic, by_density), 250, SCHAFFER_SEEDS),
        "the same, 100 x 1,000": report.run(problem, with_archive(genetic, by_density), 1000, SCHAFFER_SEEDS),
        "MMGA with NSGA-II's archive": report.run(
            problem, with_archive(jaxres.mmga(), by_crowding), 1000, SCHAFFER_SEEDS
        ),
        "NSGA-II, 100 x 1,000": report.run(problem, genetic, 1000, SCHAFFER_SEEDS),
        "default NSGA-II, 100 x 250": report.run(problem, jaxres.nsga2(), 250, SCHAFFER_SEEDS),
    }

    def evenness(run: Runs) -> str:
        return mean_and_error(run.each(lambda front: diversity(front.cost, true_front)))

    rows = [[name, evenness(run), *run.cost] for name, run in runs.items()]
    report.table("Schaffer (published: MMGA 0.251, NSGA-II 0.412)", ["method", "diversity metric", *COST], rows)

    def swept(rho: float, tau: Any) -> str:
        return evenness(report.run(problem, jaxres.mmga(radius=rho, temperature=tau), 1000, SWEEP_SEEDS))

    rows = [[rho, *(swept(rho, tau) for tau in TEMPERATURES)] for rho in RADII]
    report.table("MMGA's diversity metric by rho and tau", ["rho", *(f"tau {tau}" for tau in TEMPERATURES)], rows)

    figure, grid = panels("Schaffer's problem, seed 0", 1, 3)
    for axes, (name, run) in zip(grid, runs.items(), strict=False):
        axes.plot(*true_front.T, color="grey", linewidth=1, label="true front")
        draw_fronts(axes, {name: run.fronts[0]})
    report.save("schaffer", figure, in_docs=True)


def curve_levels(x: np.ndarray) -> np.ndarray:
    """The critical and the lower curve in each of the year's 36 periods."""
    return np.array(
        [np.interp(np.arange(1, 37), corners, [high, low, low, high]) for high, low, *corners in x.reshape(2, 6)]
    )


def scores(study: Study, curves: list[Any]) -> np.ndarray:
    """Shortage and generation."""
    return np.asarray(study.problem.evaluate(jnp.asarray(curves)).cost) * [1, -1]


def feitsui(report: Report, study: Study, data: str) -> None:
    assert study.baseline is not None
    runs = {
        "MMGA": report.run(study.problem, jaxres.mmga(), 500, FEITSUI_SEEDS),
        "NSGA-II": report.run(study.problem, published_nsga2(100), 500, FEITSUI_SEEDS),
    }
    share = box_share(front.cost for run in runs.values() for front in run.fronts)
    original = scores(study, [study.baseline.x])[0]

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
    rows = [[name, *map(mean_and_error, run.each(measures).T), *run.cost] for name, run in runs.items()]
    report.table(f"{study.name}: means of {len(runs['MMGA'].fronts)} runs ({data})", header, rows)
    report.say(f"The original curves give {original[0]:,.0f} ({shortage}) and {original[1]:,.0f} ({output}).")

    figure, (trade_off, *grid) = panels(f"Feitsui, seed 0 ({data})", 1, 3)
    trade_off.plot(*original, "k*", markersize=13, label="original curves", zorder=3)
    draw_fronts(trade_off, {name: run.fronts[0] for name, run in runs.items()})
    ranges(report, grid, runs["MMGA"], study.baseline.x)
    report.save(study.name, figure, in_docs=study.name == "feitsui")


def ranges(report: Report, grid: list[Any], run: Runs, original: np.ndarray) -> None:
    found, period = np.array([curve_levels(x) for x in run.fronts[0].x]), np.arange(1, 37)
    means = run.each(lambda front: np.mean([curve_levels(x) for x in front.x], axis=(0, 2)))
    rows = []
    for k, (axes, name) in enumerate(zip(grid, ("critical curve", "lower curve"), strict=True)):
        levels, before = found[:, k], curve_levels(original)[k]
        axes.fill_between(period, levels.min(axis=0), levels.max(axis=0), alpha=0.25, label="range on MMGA's front")
        axes.plot(period, levels.mean(axis=0), label="mean")
        axes.plot(period, before, "k--", label="original")
        axes.set(title=name, xlabel="ten-day period from 1 January", ylabel="level, m", ylim=(108, 172))
        axes.legend(fontsize="small")
        rows.append([name, mean_and_error(means[:, k]), before.mean()])
    report.table("Mean levels, m", ["curve", "on MMGA's fronts", "original"], rows)


def readings(report: Report) -> None:
    """The two ends of the paper's front, under each way in which we can read its hours of generation."""
    rows = []
    for halted, hours, by_energy in itertools.product((True, False), (6, 12), (False, True)):
        document = with_energy(case_document("feitsui")) if by_energy else case_document("feitsui")
        for zone in document["policy"]["zone"][:2]:
            zone["generate"] = not halted
        for zone in document["policy"]["zone"][2:]:
            zone["release"] = f"{71 * hours / 24} m3/s"
        found = scores(report.study("feitsui-reading", document), list(PUBLISHED_CURVES.values()))
        counted = "energy over 70 MW" if by_energy else "flow over full flow"
        rows.append([halted, hours, counted, *found[:, 0], *found[:, 1] * (1000 / 70 if by_energy else 1)])
    header = ["turbines stop below the lower curve", "least hours a day", "hours are"]
    header += [f"{measure} of '{name}'" for measure in ("shortage", "hours") for name in PUBLISHED_CURVES]
    report.table("Table 1's solutions (published: 373 and 893 hm3; 83,883 and 132,941 h)", header, rows)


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
    readings(report)
    feitsui(report, jaxres.load_study("feitsui"), STAND_IN)
    feitsui(report, report.study("feitsui-energy", with_energy(case_document("feitsui"))), STAND_IN)
    real = "real flows of 2015-2026; demand and upper curve assumed"
    feitsui(report, report.study("feitsui-real", on_real_record()), real)


if __name__ == "__main__":
    main()
