"""Folsom Lake: replay its record, then search rule curves on 76 years and score them on the next 36."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas

from experiments import real_studies
from experiments.common import data_folder, output_folder
from experiments.real_studies import TAF
from jaxres import reservoir as water
from jaxres.study import Study

CAPACITY = 975 * TAF
# Up to 1986 the record shows more in the lake than today's capacity, which a replay at that capacity must spill.
HIGHEST_STORAGE = 1025 * TAF
PUBLISHED_ENERGY = 620  # GWh a year
WATER_YEARS = range(1956, 2017)
_OCTOBER_FIRST = 274  # its place in a leap year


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

    saved = real_studies.search(path, 5 if quick else 300)
    assert saved.study.model is not None
    others = {"standard policy": water.standard(), "flood rule curve": flood_rule(saved.study.model.system, data)}
    scores = real_studies.validation(saved, {name: (policy, ()) for name, policy in others.items()})
    real_studies.draw_fronts(saved, {name: scores[name] for name in ("compromise", *others)}, folder / "fronts.png")
    print(f"In {folder}: study.toml, run/, replay.png, fronts.png")


if __name__ == "__main__":
    main()
