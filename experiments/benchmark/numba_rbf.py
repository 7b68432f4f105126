"""The benchmark's cascade under radial basis functions, as a Numba expert would write it.

It is in float32, with the candidates in the innermost loop. Numba cannot vectorise its own `exp` and `tanh`, so both
are polynomials here.
"""

import math
from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from experiments.benchmark import workload as given
from experiments.benchmark.numba_vectorised import constants, level_curve

_TILE, _UNITS = 1024, given.UNITS
_C3, _C4, _C5, _C6 = (np.float32(1 / math.factorial(k)) for k in range(3, 7))
_LEAST, _LOG2_E, _LN_2, _ONE, _HALF = map(np.float32, (-80, math.log2(math.e), math.log(2), 1, 0.5))
_REACH, _NOTHING, _TWO, _BIAS = map(np.float32, (0.55, 0, 2, 127))
stage = numba.njit(fastmath=True, error_model="numpy")
inlined = numba.njit(inline="always", fastmath=True, error_model="numpy")


@inlined
def exp(x: Any) -> Any:
    x = max(x, _LEAST)
    biased = np.int32(x * _LOG2_E + _BIAS + _HALF)
    r = x - (np.float32(biased) - _BIAS) * _LN_2
    series = _ONE + r * (_ONE + r * (_HALF + r * (_C3 + r * (_C4 + r * (_C5 + r * _C6)))))
    return series * np.int32(biased << np.int32(23)).view(np.float32)


# Each stage is a function of its own. In one nest of loops the compiler gives up on vectorising some of them.
@stage
def activate(x: np.ndarray, z: np.ndarray, active: np.ndarray) -> None:
    units, width = active.shape
    sharpness = len(z) * units
    for j in range(units):
        for c in range(width):
            active[j, c] = _NOTHING
        for i in range(0, len(z), 2):
            one, two = i * units + j, (i + 1) * units + j
            for c in range(width):
                first = (z[i, c] - x[one, c]) * x[sharpness + one, c]
                second = (z[i + 1, c] - x[two, c]) * x[sharpness + two, c]
                active[j, c] += first * first + second * second
        for c in range(width):
            active[j, c] = exp(-active[j, c])


@stage
def share(x: np.ndarray, gains: int, bias: int, active: np.ndarray, shares: np.ndarray) -> None:
    for c in range(len(shares)):
        pull = x[bias, c]
        for j in range(_UNITS):
            pull += x[gains + j, c] * active[j, c]
        shares[c] = _HALF + _REACH * (_ONE - _TWO / (exp(_TWO * pull) + _ONE))


def simulator(candidates: int, reservoirs: int) -> Callable[[int], Any]:
    work, single, inputs = given.workload(1), np.float32, 2 + 2 * reservoirs
    initial, dead, capacity, _, _, tailwater, turbines, rate, most = constants()
    level_at, per_storage = level_curve(work), single(2 / (capacity - dead))
    gains, bias, variables = np.cumsum([2 * inputs * _UNITS, reservoirs * _UNITS, reservoirs]).tolist()

    @stage
    def route(
        need: Any, local: Any, shares: Any, storage: Any, level: Any, above: Any, shortage: Any, energy: Any
    ) -> None:
        for c in range(len(shares)):
            available = storage[c] + local + above[c]
            release = min(max(shares[c] * turbines, _NOTHING), max(available - dead, _NOTHING))
            end = min(available - release, capacity)
            end_level = level_at(end)
            shortage[c] += max(need - release, _NOTHING)
            energy[c] += min(rate * min(release, turbines) * ((level[c] + end_level) * _HALF - tailwater), most)
            above[c] = max(release - need, _NOTHING) + available - release - end
            storage[c], level[c] = end, end_level

    @stage
    def observe(known: np.ndarray, storages: np.ndarray, z: np.ndarray) -> None:
        sine, cosine, last = known[0], known[1], known[2]
        for c in range(z.shape[1]):
            z[0, c], z[1, c] = sine, cosine
        for k in range(reservoirs):
            for c in range(z.shape[1]):
                z[2 + 2 * k, c], z[3 + 2 * k, c] = (storages[k, c] - dead) * per_storage - _ONE, last

    @stage
    def simulate(inflow: np.ndarray, demand: np.ndarray, known: np.ndarray, tiles: np.ndarray) -> np.ndarray:
        width = tiles.shape[2]
        totals = np.zeros((len(tiles), 2, width), single)
        z, active = np.empty((inputs, width), single), np.empty((_UNITS, width), single)
        shares, above = np.empty(width, single), np.empty(width, single)
        for tile in range(len(tiles)):
            storages, levels = np.full((reservoirs, width), initial), np.full((reservoirs, width), level_at(initial))
            x, shortage, energy = tiles[tile], totals[tile, 0], totals[tile, 1]
            for t in range(len(inflow)):
                observe(known[t], storages, z)
                activate(x, z, active)
                for c in range(width):
                    above[c] = _NOTHING
                for k in range(reservoirs - 1, -1, -1):
                    share(x, gains + k * _UNITS, bias + k, active, shares)
                    route(demand[t], inflow[t], shares, storages[k], levels[k], above, shortage, energy)
        return totals

    count = -(-candidates // _TILE)
    width = -(-candidates // (64 * count)) * 64
    tiles = np.resize(given.rbf_candidates(candidates, reservoirs), (count, width, variables)).transpose(0, 2, 1)
    angle, last = 2 * np.pi * np.arange(len(work.inflow)) / given.SEASONS, np.append(0, work.inflow[:-1])
    known = np.column_stack([np.sin(angle), np.cos(angle), (last - work.inflow.mean()) / (last + work.inflow.mean())])
    arrays = [np.ascontiguousarray(each, single) for each in (work.inflow, work.demand, known, tiles)]
    return lambda seed: simulate(*arrays).transpose(0, 2, 1).reshape(-1, 2)[:candidates]
