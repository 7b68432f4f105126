"""Powell and Mead: replay Powell's record, then search hedging rules on 90 years and score them on the next 25."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas

from experiments import real_studies
from experiments.common import data_folder, output_folder
from experiments.real_studies import TAF
from jaxres import reservoir as water

MAF = 1000 * TAF
WATER_YEARS = range(1965, 2021)


class Year(NamedTuple):
    """A water year in hm3: the storage at its start and at each month's end, and the evaporation up to then."""

    dates: np.ndarray
    start: float
    observed: np.ndarray
    replayed: np.ndarray
    evaporation: np.ndarray
    reported_evaporation: np.ndarray


def observed_record(data: Path) -> pandas.DataFrame:
    return pandas.read_csv(data / "colorado_powell_mead" / "observed_monthly.csv", index_col=0, parse_dates=True)


def replayed_years(study: Any, data: Path) -> list[Year]:
    """Each year from the storage observed on 1 October, under the observed inflows and releases."""
    record = observed_record(data).filter(regex="^powell.*maf$") * MAF
    years = []
    for year in WATER_YEARS:
        storage = record.powell_storage_maf[f"{year - 1}-10" : f"{year}-10"]
        months = record[f"{year - 1}-10" : f"{year}-09"]
        first = int(np.searchsorted(study.dates, np.datetime64(f"{year - 1}-10-01")))
        observed = months.powell_inflow_volume_maf.to_numpy(), months.powell_release_volume_maf.to_numpy()
        flows = real_studies.replay(study, first, *observed, initial_storage=storage.iloc[0])
        evaporation = np.cumsum(np.asarray(flows.evaporation[0])), months.powell_evaporation_maf.cumsum().to_numpy()
        ends = storage.iloc[1:]
        years.append(
            Year(ends.index.to_numpy(), storage.iloc[0], ends.to_numpy(), np.asarray(flows.storage[0]), *evaporation)
        )
    return years


def errors(years: list[Year], capacity: float) -> tuple[dict[str, np.ndarray], float]:
    """Each year's largest error as a share of the capacity, as causes are taken out, and the banks' fitted share."""
    error = np.array([year.replayed - year.observed for year in years])
    as_reported = error + np.array([year.evaporation - year.reported_evaporation for year in years])
    rise = np.array([year.observed - year.start for year in years])
    # The banks take water in as the lake rises and give it back as it falls. The simulator has no banks.
    banks = float((as_reported * rise).sum() / (rise**2).sum())
    steps = {
        "the simulator": error,
        "with the reported evaporation": as_reported,
        "and with bank storage": as_reported - banks * rise,
    }
    return {name: np.abs(values).max(axis=1) / capacity for name, values in steps.items()}, banks


def share_that_arrives(data: Path) -> float:
    """Powell's observed inflow over the natural flow at Lees Ferry."""
    natural = pandas.read_csv(data / "colorado_powell_mead" / "natural_flow_monthly.csv", index_col=0, parse_dates=True)
    span = slice(f"{WATER_YEARS[0] - 1}-10", f"{WATER_YEARS[-1]}-09")
    return observed_record(data).powell_inflow_volume_maf[span].sum() * 1e6 / natural.lees_ferry_total_af[span].sum()


def main() -> None:
    quick = real_studies.is_quick(__doc__)
    data, folder = data_folder(), output_folder("powell_mead")
    path = real_studies.write_study("powell_mead", data, folder)

    study: Any = real_studies.whole_record(path)
    years = replayed_years(study, data)
    found, banks = errors(years, study.model.system.reservoirs[0].capacity)
    for name, shares in found.items():
        print(
            f"Replay, {name}: median of the years' largest errors {np.median(shares):.2%} of capacity, worst "
            f"{shares.max():.2%}; within 1% in {(shares <= 0.01).sum()} of {len(years)} years."
        )
    evaporation = np.mean([(year.evaporation[-1], year.reported_evaporation[-1]) for year in years], axis=0) / TAF
    print(f"Evaporation in TAF a year: {evaporation[0]:.0f} at 5.73 ft, and {evaporation[1]:.0f} as reported.")
    print(f"The banks take {banks:.1%} of each change in storage, by least squares.")
    print(f"Of the natural flow, {share_that_arrives(data):.3f} reached the lake.")
    real_studies.draw_replay("Lake Powell under its observed inflows and releases", years, found, folder / "replay.png")

    saved = real_studies.search(path, 5 if quick else 1000)
    scores = real_studies.validation(saved, {"standard policy": (water.standard(), ())})
    real_studies.draw_fronts(
        saved, {name: scores[name] for name in ("compromise", "standard policy")}, folder / "fronts.png"
    )
    print(f"In {folder}: study.toml, run/, replay.png, fronts.png")


if __name__ == "__main__":
    main()
