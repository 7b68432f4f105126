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

_TILE = 128
_SERIES = tuple(np.float32(1 / math.factorial(k)) for k in reversed(range(7)))
_LEAST, _LOG2_E, _LN_2, _ONE, _HALF = map(np.float32, (-80, math.log2(math.e), math.log(2), 1, 0.5))
_REACH, _NOTHING, _TWO = map(np.float32, (0.55, 0, 2))
inlined = numba.njit(inline="always", fastmath=True, error_model="numpy")


@inlined
def exp(x: Any) -> Any:
    x = max(x, _LEAST)
    whole = np.floor(x * _LOG2_E + _HALF)
    rest, series = x - whole * _LN_2, _SERIES[0]
    for k in range(1, len(_SERIES)):
        series = series * rest + _SERIES[k]
    return series * np.int32((np.int32(whole) + np.int32(127)) << np.int32(23)).view(np.float32)


def simulator(candidates: int, reservoirs: int) -> Callable[[int], Any]:
    work, single, units, inputs = given.workload(1), np.float32, given.UNITS, 2 + 2 * reservoirs
    initial, dead, capacity, _, _, tailwater, turbines, rate, most = constants()
    level_at, per_storage = level_curve(work), single(2 / (capacity - dead))
    count = -(-candidates // _TILE)
    width = -(-candidates // (32 * count)) * 32
    # A tile is one flat array of rows of constant width, so that the compiler can see that no two rows overlap.
    sizes = (inputs * units, inputs * units, reservoirs * units, reservoirs, inputs, units, reservoirs, reservoirs)
    sharpness, gains, bias, z, active, storages, levels, asked = np.cumsum(sizes).tolist()
    above, shortage, energy, rows = asked + 1, asked + 2, asked + 3, asked + 4

    @inlined
    def at(row: Any, c: Any) -> Any:
        return np.uint64(row * width + c)

    @numba.njit(fastmath=True, error_model="numpy")
    def one_tile(inflow: np.ndarray, demand: np.ndarray, known: np.ndarray, a: np.ndarray) -> None:
        a[storages * width : levels * width], a[levels * width : asked * width] = initial, level_at(initial)
        a[shortage * width :] = 0
        for t in range(len(inflow)):
            need, local, sine, cosine, last = demand[t], inflow[t], known[t, 0], known[t, 1], known[t, 2]
            for k in range(reservoirs):
                for c in range(width):
                    a[at(z + k, c)] = (a[at(storages + k, c)] - dead) * per_storage - _ONE
            for j in range(units):
                for c in range(width):
                    total = ((sine - a[at(j, c)]) * a[at(sharpness + j, c)]) ** 2
                    total += ((cosine - a[at(units + j, c)]) * a[at(sharpness + units + j, c)]) ** 2
                    for k in range(reservoirs):
                        i = (2 + 2 * k) * units + j
                        total += ((a[at(z + k, c)] - a[at(i, c)]) * a[at(sharpness + i, c)]) ** 2
                        total += ((last - a[at(i + units, c)]) * a[at(sharpness + i + units, c)]) ** 2
                    a[at(active + j, c)] = exp(-total)
            for c in range(width):
                a[at(above, c)] = _NOTHING
            for k in range(reservoirs - 1, -1, -1):
                for c in range(width):
                    total = a[at(bias + k, c)]
                    for j in range(units):
                        total += a[at(gains + k * units + j, c)] * a[at(active + j, c)]
                    a[at(asked, c)] = (_HALF + _REACH * (_ONE - _TWO / (exp(_TWO * total) + _ONE))) * turbines
                for c in range(width):
                    available = a[at(storages + k, c)] + local + a[at(above, c)]
                    release = min(max(a[at(asked, c)], _NOTHING), max(available - dead, _NOTHING))
                    end = min(available - release, capacity)
                    end_level = level_at(end)
                    head = (a[at(levels + k, c)] + end_level) * _HALF - tailwater
                    a[at(shortage, c)] += max(need - release, _NOTHING)
                    a[at(energy, c)] += min(rate * min(release, turbines) * head, most)
                    a[at(above, c)] = max(release - need, _NOTHING) + available - release - end
                    a[at(storages + k, c)], a[at(levels + k, c)] = end, end_level

    @numba.njit
    def simulate(inflow: np.ndarray, demand: np.ndarray, known: np.ndarray, tiles: np.ndarray) -> None:
        for tile in tiles:
            one_tile(inflow, demand, known, tile)

    tiles = np.zeros((count, rows, width), single)
    tiles[:, :z] = np.resize(given.rbf_candidates(candidates, reservoirs), (count, width, z)).transpose(0, 2, 1)
    angle, last = 2 * np.pi * np.arange(len(work.inflow)) / given.SEASONS, np.append(0, work.inflow[:-1])
    known = np.column_stack([np.sin(angle), np.cos(angle), (last - work.inflow.mean()) / (last + work.inflow.mean())])
    series = [array.astype(single) for array in (work.inflow, work.demand, known)]

    def run(seed: int) -> np.ndarray:
        simulate(*series, tiles.reshape(count, -1))
        return tiles[:, shortage:].transpose(0, 2, 1).reshape(-1, 2)[:candidates]

    return run
