"""The invented reservoir that every simulator is timed on: three zones, two seasonal curves, and a level table."""

from typing import NamedTuple

import numpy as np

CAPACITY, DEAD, INITIAL, TAILWATER = 400.0, 40.0, 300.0, 50.0
HEDGED_SUPPLY, POWER_RELEASE, TURBINE_FLOW, PLANT_MW, EFFICIENCY = 0.7, 30.0, 80.0, 70.0, 0.9
GWH_PER_HM3_M, PLANT_GWH = 9.81 * EFFICIENCY / 3600, PLANT_MW * 0.24
SEASONS, UNITS = 36, 6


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


def rbf_candidates(candidates: int, reservoirs: int) -> np.ndarray:
    """Rows of centres, sharpnesses, gains and biases. With more inputs the bases are wider, to stay active."""
    rng, inputs = np.random.default_rng(0), 2 + 2 * reservoirs
    widest = 2 / np.sqrt(inputs)
    blocks = ((-1, 1, inputs * UNITS), (0, widest, inputs * UNITS), (-1, 1, reservoirs * UNITS), (-1, 1, reservoirs))
    return np.hstack([rng.uniform(low, high, (candidates, count)) for low, high, count in blocks])
