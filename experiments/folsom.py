"""Folsom Lake: replay its record, then search rule curves on 76 years and score them on the next 36."""

import itertools
from pathlib import Path
from typing import Any, NamedTuple

import jax
import numpy as np
import pandas

import jaxres
from experiments import real_studies
from experiments.common import data_folder, output_folder
from experiments.real_studies import TAF
from jaxres import reservoir as water
from jaxres.cli.display import show_table
from jaxres.pareto import l2_compromise
from jaxres.report import SavedRun
from jaxres.study import Study

CAPACITY = 975 * TAF
# Up to 1986 the record shows more in the lake than today's capacity, which a replay at that capacity must spill.
HIGHEST_STORAGE = 1025 * TAF
PUBLISHED_ENERGY = 620  # GWh a year
SAFE_RELEASE = 130_000  # cfs
SEEDS = 5
WATER_YEARS = range(1956, 2017)
_OCTOBER_FIRST = 274  # its place in a leap year
_PICKS = {
    "least shortage": lambda cost: cost[:, 0].argmin(),
    "most energy": lambda cost: cost[:, 2].argmin(),
    "compromise": lambda cost: l2_compromise(cost).best,
}


class Year(NamedTuple):
    """A water year's storages in hm3: `summed` is the record's own flows added up, with no simulator."""

    dates: np.ndarray
    observed: np.ndarray
    replayed: np.ndarray
    summed: np.ndarray
    daily_energy: float


def replayed_years(study: Study, data: Path, capacity: float = HIGHEST_STORAGE) -> list[Year]:
    """Each year from the storage observed at the end of 1 October, under the observed releases."""
    record = pandas.read_csv(data / "folsom" / "folsom-daily-w2016.csv", index_col=0, parse_dates=True) * TAF
    years = []
    for year in WATER_YEARS:
        start, days = record.storage[f"{year - 1}-10-01"], record[f"{year - 1}-10-02" : f"{year}-09-30"]
        first = record.index.get_loc(days.index[0])
        observed = days.inflow.to_numpy(), days.outflow.to_numpy()
        flows = real_studies.replay(study, first, *observed, initial_storage=start, capacity=capacity)
        summed = start + (days.inflow - days.outflow - days.evap).cumsum().to_numpy()
        storage, energy = np.asarray(flows.storage[0]), float(np.mean(np.asarray(flows.energy)))
        years.append(Year(days.index.to_numpy(), days.storage.to_numpy(), storage, summed, energy))
    return years


def errors(years: list[Year]) -> dict[str, np.ndarray]:
    """Each year's largest error on any day, as a share of the capacity."""
    return {
        "the simulator": np.array([np.abs(year.replayed - year.observed).max() for year in years]) / CAPACITY,
        "the record's own sums": np.array([np.abs(year.summed - year.observed).max() for year in years]) / CAPACITY,
    }


def mean_energy(years: list[Year]) -> float:
    return float(np.mean([year.daily_energy for year in years]) * 365.25)


def flood_rule(system: water.System, data: Path) -> water.Policy:
    """Meet the demand, and release whatever stands above the record's flood rule curve."""
    day, top = np.loadtxt(data / "folsom" / "flood_rule_curve.csv", delimiter=",", skiprows=1).T
    curve = np.roll(np.interp(np.arange(366), day, top * TAF), _OCTOBER_FIRST)
    return water.seasonal(system, water.rule_curves([water.Zone(), water.Zone(draw_down=True, floor=curve)]))


def turns(saved: SavedRun) -> int:
    """The most times in a year that any curve of any solution changes between rising and falling."""
    assert saved.study.model is not None
    curves = np.array(jax.vmap(saved.study.model.policy.parameters)(saved.x)[0].curves)
    steps = np.sign(np.roll(curves, -1, axis=-1) - curves).reshape(-1, curves.shape[-1])
    return max(int((moves != np.roll(moves, 1)).sum()) for moves in (row[row != 0] for row in steps))


def show_safety(runs: dict[str, SavedRun]) -> None:
    """How many policies are safe by the search's own `flood_peak`, and how many of those on the held-out years."""
    lines = []
    for name, saved in runs.items():
        safe, later = (np.asarray(values)[:, 1] <= SAFE_RELEASE for values in (saved.objectives, saved.validation))
        for own, seed in ((saved.seed == seed, seed) for seed in saved.seeds):
            counts = own.sum(), (own & safe).sum(), (own & safe & later).sum()
            lines.append([name, str(seed), *map(str, counts), f"{counts[2] / max(counts[1], 1):.0%}"])
    show_table(["search", "seed", "policies", "safe in the search", "and when held out", "share"], lines)


def show_costs(runs: dict[str, SavedRun]) -> None:
    """Policies picked in each seed by the searched years alone. Each figure is the median over the seeds."""
    lines = []
    for (name, saved), only_safe in itertools.product(runs.items(), (False, True)):
        allowed = saved.objectives[:, 1] <= (SAFE_RELEASE if only_safe else np.inf)
        seeds = [rows for seed in saved.seeds if len(rows := np.flatnonzero(allowed & (saved.seed == seed)))]
        for title, pick in _PICKS.items() if seeds else ():
            rows = [own[pick(saved.objectives[own] * [1, 1, -1])] for own in seeds]
            both = (np.median(np.asarray(values)[rows], axis=0) for values in (saved.objectives, saved.validation))
            cells = [f"{a:,.6g}, {b:,.6g}" for a, b in zip(*both, strict=True)]
            lines.append([name, title + " of the safe" * only_safe, *cells])
    show_table(["search", "policy", *saved.labels.objectives], lines)


def main() -> None:
    quick = real_studies.is_quick(__doc__)
    data, folder = data_folder(), output_folder("folsom")
    path = real_studies.write_study("folsom", data, folder)

    study = real_studies.whole_record(path)
    years = replayed_years(study, data)
    capped = errors(replayed_years(study, data, CAPACITY))["the simulator"]
    for name, shares in (errors(years) | {"the simulator, spilling above 975 TAF": capped}).items():
        print(
            f"Replay by {name}: within 1% of capacity on every day in {(shares <= 0.01).sum()} of {len(years)} years; "
            f"median of the years' largest errors {np.median(shares):.2%}, worst {shares.max():.2%}."
        )
    print(f"Energy of the observed releases: {mean_energy(years):.0f} GWh a year. Published: {PUBLISHED_ENERGY}.")
    real_studies.draw_replay("Folsom Lake under its observed releases", years, errors(years), folder / "replay.png")

    study = jaxres.load_study(path)
    assert study.model is not None
    print("", *study.notices, sep="\n")
    plain = jaxres.Study.of(study.model.without_events(), held_out=study.held_out_model)
    budget: dict[str, Any] = {"generations": 5, "seeds": 1} if quick else {"seeds": SEEDS}
    saved = jaxres.run(study, folder / "run", overwrite=True, progress=False, **budget)
    runs = {
        "with design floods": saved,
        "record alone": jaxres.run(
            plain, folder / "record-alone", report=False, overwrite=True, progress=False, **budget
        ),
    }
    show_safety(runs)
    print(f"No curve turns more than {turns(saved)} times a year.\n\nIn the search, and on the held-out years:")
    show_costs(runs)
    others = {"standard policy": water.standard(), "flood rule curve": flood_rule(study.model.system, data)}
    scores = real_studies.validation(saved, {name: (policy, ()) for name, policy in others.items()})
    real_studies.draw_fronts(saved, {name: scores[name] for name in ("compromise", *others)}, folder / "fronts.png")
    print(f"In {folder}: study.toml, run/, record-alone/, replay.png, fronts.png")


if __name__ == "__main__":
    main()
