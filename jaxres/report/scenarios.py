"""Many solutions in many futures, each of which is the model's inflows and demands changed by three factors."""

import itertools
import math
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import jax
import numpy as np
from jax import Array

from jaxres.backend.cores import cpu_cores
from jaxres.backend.pytree import replace
from jaxres.report.precision import in_float64, tolerances, violation_of
from jaxres.reservoir import Model

FACTORS = ("inflow", "flood", "demand")
# A flood is an inflow that a node exceeds in only 5% of its periods.
FLOOD_QUANTILE = 0.95
_VALUES_AT_ONCE = 20_000_000


class ScenarioScores(NamedTuple):
    """`objectives` is `(solutions, scenarios, objectives)`, and `violation` is `(solutions, scenarios)`."""

    objectives: np.ndarray
    violation: np.ndarray


def grid(levels: Sequence[Sequence[float]]) -> np.ndarray:
    """Every combination of the factors' levels, `(scenarios, factors)`. The last factor changes fastest."""
    return np.array(list(itertools.product(*levels)), float)


def scores_in(model: Model, xs: np.ndarray, scenarios: np.ndarray) -> ScenarioScores:
    """Each row of `xs` in each scenario, in float64. Each core takes a share of the scenarios under one `vmap`."""
    stored = len(xs) if any(metric.keep for metric in model.metrics) else 1
    size = int(np.clip(_VALUES_AT_ONCE // (model.inflow.size * stored), 1, math.ceil(len(scenarios) / cpu_cores())))
    floods, xs = _flood_parts(np.asarray(model.inflow, float)), np.asarray(xs, float)

    def part(first: int) -> tuple[Array, Array]:
        return in_float64(_scored, model, floods, xs, np.resize(scenarios[first : first + size], (size, len(FACTORS))))

    parts = [part(0)]  # alone, because it compiles
    with ThreadPoolExecutor(cpu_cores()) as pool:
        parts += pool.map(part, range(size, len(scenarios), size))
    objectives, excess = (np.concatenate(each)[: len(scenarios)].swapaxes(0, 1) for each in zip(*parts, strict=True))
    return ScenarioScores(objectives.astype(float) + 0.0, violation_of(excess, tolerances(model)))


def _flood_parts(inflow: np.ndarray) -> np.ndarray:
    """What doubling the floods adds: from nothing at their threshold, on a straight line to all of the largest."""
    threshold, largest = np.quantile(inflow, (FLOOD_QUANTILE, 1), axis=(0, 1))
    return (
        np.maximum(largest, 0)
        * np.maximum(inflow - threshold, 0)
        / np.where(largest > threshold, largest - threshold, 1)
    )


@jax.jit
def _scored(model: Model, floods: Array, xs: Array, scenarios: Array) -> tuple[Array, Array]:
    def one(factors: Array) -> tuple[Array, Array]:
        wetter, flood, demand = factors
        nodes = tuple(
            replace(node, demands=tuple(replace(each, volume=each.volume * demand) for each in node.demands))
            for node in model.system.reservoirs
        )
        inflow = wetter * (model.inflow + (flood - 1) * floods)
        return replace(model, system=replace(model.system, reservoirs=nodes), inflow=inflow).batch(xs)

    return jax.vmap(one)(scenarios)
