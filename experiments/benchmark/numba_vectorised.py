"""The benchmark's reservoir as a Numba expert would write it: in float32, with the candidates in the innermost loop."""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from experiments.benchmark import workload as given

# Narrower tiles are slower, and wider ones gain nothing.
_TILE = 256
_NAMES = "INITIAL DEAD CAPACITY HEDGED_SUPPLY POWER_RELEASE TAILWATER TURBINE_FLOW GWH_PER_HM3_M PLANT_GWH"


def constants() -> list[np.float32]:
    return [np.float32(getattr(given, name)) for name in _NAMES.split()]


def level_curve(work: given.Workload) -> Any:
    # As tuples the table is compiled in, and its loop unrolls.
    base, knots = np.float32(work.table_level[0]), tuple(work.table_storage[1:].astype(np.float32))
    bends = tuple(-np.diff(np.diff(work.table_level) / np.diff(work.table_storage), append=0).astype(np.float32))

    @numba.njit(inline="always", fastmath=True)
    def level_at(storage: Any) -> Any:
        level = base
        for k in range(len(knots)):
            level += bends[k] * min(storage, knots[k])
        return level

    return level_at


def simulator(candidates: int, parallel: bool) -> Callable[[int], Any]:
    work, single = given.workload(candidates), np.float32
    initial, dead, capacity, hedged, power, tailwater, turbines, rate, most = constants()
    zero, half, level_at, seasons = single(0), single(0.5), level_curve(work), given.SEASONS

    @numba.njit(fastmath=True, error_model="numpy")
    def one_tile(inflow: np.ndarray, demand: np.ndarray, curves: np.ndarray, totals: np.ndarray) -> None:
        width = curves.shape[2]
        storage, level = np.full(width, initial), np.full(width, level_at(initial))
        shortage, energy = np.zeros(width, single), np.zeros(width, single)
        for t in range(len(inflow)):
            lower, upper, need, arriving = curves[t % seasons, 0], curves[t % seasons, 1], demand[t], inflow[t]
            rationed, generous = hedged * need, max(need, power)
            for c in range(width):
                start, low, high = storage[c], lower[c], upper[c]
                request = rationed if start < low else need if start < high else generous
                available = start + arriving
                release = min(request, max(available - dead, zero))
                end = min(available - release, capacity)
                end_level = level_at(end)
                shortage[c] += max(need - release, zero)
                energy[c] += min(rate * min(release, turbines) * ((level[c] + end_level) * half - tailwater), most)
                storage[c], level[c] = end, end_level
        totals[:, 0], totals[:, 1] = shortage, energy

    @numba.njit(parallel=parallel)
    def simulate(inflow: np.ndarray, demand: np.ndarray, tiles: np.ndarray) -> np.ndarray:
        totals = np.empty((len(tiles), tiles.shape[3], 2), single)
        for tile in numba.prange(len(tiles)):
            one_tile(inflow, demand, tiles[tile], totals[tile])
        return totals

    count = max(-(-candidates // _TILE), 2 if parallel else 1)
    width = -(-candidates // (32 * count)) * 32
    tiles = np.resize(work.curves, (count, width, 2, seasons)).transpose(0, 3, 2, 1)
    arrays = [np.ascontiguousarray(array, single) for array in (work.inflow, work.demand, tiles)]
    return lambda seed: simulate(*arrays).reshape(-1, 2)[:candidates]
