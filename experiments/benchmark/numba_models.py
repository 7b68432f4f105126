"""The benchmark's reservoirs as scalar loops under Numba."""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from experiments.benchmark import workload as given
from experiments.benchmark.numpy_models import DEZ_MW_PER_HM3_M, FEITSUI_PEAKING, FEITSUI_TURBINE, feitsui_curves


@numba.njit(inline="always", fastmath=True)
def _look_up(value: float, x: np.ndarray, y: np.ndarray, slopes: np.ndarray, row: int) -> tuple[float, int]:
    """Walks from the last period's row, which is the fastest scalar search that we found."""
    while row < len(slopes) - 1 and value > x[row + 1]:
        row += 1
    while row > 0 and value < x[row]:
        row -= 1
    return y[row] + slopes[row] * (value - x[row]), row


def _rule_curves(
    inflow: np.ndarray, demand: np.ndarray, x: np.ndarray, y: np.ndarray, curves: np.ndarray
) -> np.ndarray:
    totals, slopes = np.empty((len(curves), 2)), (y[1:] - y[:-1]) / (x[1:] - x[:-1])
    for candidate in range(len(curves)):
        storage, shortage, energy, season = given.INITIAL, 0.0, 0.0, 0
        level, row = _look_up(storage, x, y, slopes, 0)
        for t in range(len(inflow)):
            if storage < curves[candidate, 0, season]:
                request = given.HEDGED_SUPPLY * demand[t]
            elif storage < curves[candidate, 1, season]:
                request = demand[t]
            else:
                request = max(demand[t], given.POWER_RELEASE)
            available = storage + inflow[t]
            release = min(request, max(available - given.DEAD, 0.0))
            storage = min(available - release, given.CAPACITY)
            end_level, row = _look_up(storage, x, y, slopes, row)
            head = (level + end_level) / 2 - given.TAILWATER
            shortage += max(demand[t] - release, 0.0)
            energy += min(given.GWH_PER_HM3_M * min(release, given.TURBINE_FLOW) * head, given.PLANT_GWH)
            level, season = end_level, 0 if season == given.SEASONS - 1 else season + 1
        totals[candidate, 0], totals[candidate, 1] = shortage, energy
    return totals


def simulator(candidates: int) -> Callable[[int], Any]:
    work, loop = given.workload(candidates), numba.njit(_rule_curves, fastmath=True)
    return lambda seed: loop(*work)


@numba.njit(inline="always", fastmath=True)
def _dez_level(storage: float) -> float:
    return 249.83364 + storage * (0.0587205 + storage * (-1.37e-5 + storage * 1.562e-9))


@numba.njit(parallel=True, fastmath=True)
def _dez(requests: np.ndarray, inflow: np.ndarray, demand: np.ndarray, evaporation: np.ndarray) -> np.ndarray:
    totals = np.empty((len(requests), 2))
    for candidate in numba.prange(len(requests)):
        storage, level, supply, power = 1430.0, _dez_level(1430.0), 0.0, 0.0
        for t in range(len(inflow)):
            available = storage + inflow[t] - evaporation[t] * (11.291 + 0.0157 * storage)
            release = min(requests[candidate, t], max(available - 830.0, 0.0))
            storage = min(available - release, 3340.0)
            end_level = _dez_level(storage)
            supply += ((demand[t] - release) / 831.1) ** 2
            power += 1 - min(DEZ_MW_PER_HM3_M * release * ((level + end_level) / 2 - 172.0) / 650.0, 1.0)
            level = end_level
        totals[candidate, 0], totals[candidate, 1] = supply, power
    return totals


def dez(x: np.ndarray, data: dict[str, np.ndarray]) -> np.ndarray:
    return _dez(x, data["inflow"], data["demand"], data["evaporation"])


@numba.njit(parallel=True, fastmath=True)
def _feitsui(curves: np.ndarray, upper: np.ndarray, series: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    totals, slopes = np.empty((len(curves), 2)), (y[1:] - y[:-1]) / (x[1:] - x[:-1])
    for candidate in numba.prange(len(curves)):
        storage, shortage, hours, row, season = 310.0, 0.0, 0.0, 0, 0
        for t in range(len(series)):
            inflow, demand, evaporation, days = series[t, 0], series[t, 1], series[t, 2], series[t, 3]
            area, row = _look_up(storage, x, y, slopes, row)
            available = max(storage + inflow - evaporation * area, 0.0)
            if storage < curves[candidate, 0, season]:
                release = min(0.7 * demand, available)
            elif storage < curves[candidate, 1, season]:
                release = min(demand, available)
            else:
                surplus = available - upper[season] if storage >= upper[season] else 0.0
                release = min(max(demand, FEITSUI_PEAKING * days, surplus), available)
                hours += min(release / FEITSUI_TURBINE, days) * 24
            shortage += max(demand - release, 0.0)
            storage, season = min(available - release, 359.0), 0 if season == 35 else season + 1
        totals[candidate, 0], totals[candidate, 1] = shortage, -hours
    return totals


def feitsui(x: np.ndarray, data: dict[str, np.ndarray]) -> np.ndarray:
    series = np.column_stack([data[name] for name in ("inflow", "demand", "evaporation", "days")])
    return _feitsui(feitsui_curves(x, data), data["upper_curve"], series, data["area_x"], data["area_y"])
