"""The invented reservoir that every simulator is timed on: three zones, two seasonal curves, and a level table."""

from typing import NamedTuple

import numpy as np

CAPACITY, DEAD, INITIAL, TAILWATER = 400.0, 40.0, 300.0, 50.0
HEDGED_SUPPLY, POWER_RELEASE, TURBINE_FLOW, PLANT_MW, EFFICIENCY = 0.7, 30.0, 80.0, 70.0, 0.9
GWH_PER_HM3_M, PLANT_GWH = 9.81 * EFFICIENCY / 3600, PLANT_MW * 0.24
SEASONS = 36


class Workload(NamedTuple):
    """Ten-day periods in hm3. `curves` is `(candidates, 2, seasons)`, with the lower curve first."""

    inflow: np.ndarray
    demand: np.ndarray
    table_storage: np.ndarray
    table_level: np.ndarray
    curves: np.ndarray


def workload(candidates: int, periods: int = 1476, rows: int = 9) -> Workload:
    rng = np.random.default_rng(0)
    wet = 1 + 0.6 * np.sin(2 * np.pi * np.arange(periods) / SEASONS)
    storage = CAPACITY * (0.3 * np.linspace(0, 1, rows) + 0.7 * np.linspace(0, 1, rows) ** 2)
    inflow, demand = wet * rng.gamma(2, 13, periods), rng.uniform(18, 28, periods)
    curves = np.sort(rng.uniform(DEAD, CAPACITY, (candidates, 2, SEASONS)), axis=1)
    return Workload(inflow, demand, storage, 110 + 60 * np.sqrt(storage / CAPACITY), curves)
