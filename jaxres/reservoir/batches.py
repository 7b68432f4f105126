"""Many candidates over many inflow sequences, laid out to suit the device."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxres.backend.batch_last import batch_last
from jaxres.backend.kernels import by_device, cpu_kernel
from jaxres.backend.numerics import computed_once
from jaxres.reservoir.metrics import Metric
from jaxres.reservoir.policy import Policy
from jaxres.reservoir.scan import metric_values, numbered, run_periods
from jaxres.reservoir.system import System

_VECTOR = 16
# A tile's state stays in the first-level cache, and is wide enough to hide the latency of one step.
_TILE, NARROWEST = 256, 64
# The parameters that a tile reads in every period stay in the second-level cache.
_PARAMETERS_A_TILE = 80_000


class Candidates(NamedTuple):
    """Decision vectors and their decoded parameters, with the candidates on the last axis of every array."""

    x: Array
    parameters: Any

    @classmethod
    def of(cls, policy: Policy, xs: Array) -> "Candidates":
        x = computed_once(jnp.asarray(xs, float).T)  # each parameter would otherwise transpose them again
        return cls(x, batch_last(policy.parameters, len(xs))(x))

    def run(
        self, system: System, policy: Policy, metrics: Sequence[Metric], inflow: Any, record: Any = None
    ) -> tuple[list[Any], Any]:
        """`run_periods` for each of them."""

        def one(parameters: Any) -> tuple[list[Any], Any]:
            return run_periods(system, policy, metrics, parameters, inflow, record=record)

        return batch_last(one, self.x.shape[1])(self.parameters)

    def values(self, system: System, metrics: Sequence[Metric], gathered: list[Any], sequences: int) -> Array:
        """The metrics as `(sequences, metrics, candidates)`, from what they have gathered in each sequence."""
        finish = jax.vmap(functools.partial(metric_values, system, metrics), -1, -1)
        return jax.vmap(finish, (0, None), axis_size=sequences)(gathered, self.x)


def measure_batch(system: System, policy: Policy, metrics: Sequence[Metric], inflow: Array, xs: Array) -> Array:
    """Metrics as `(sequences, metrics, candidates)`."""
    arguments = (system, policy, metrics, inflow, xs)
    return by_device(*arguments, cpu=_in_tiles, other=all_at_once)


def all_at_once(system: System, policy: Policy, metrics: Sequence[Metric], inflow: Array, xs: Array) -> Array:
    """`measure_batch` as a single scan, with candidates and sequences both under `vmap`."""
    return _measure(
        system, policy, metrics, lambda function: jax.vmap(function, (None, 0)), numbered(system, inflow), xs
    )


def tile_count(policy: Policy, candidates: int) -> int:
    """The fewest tiles that hold the candidates on a CPU."""
    read_each_period = 1 if policy.varies else max(policy.lower.size, 1)
    return math.ceil(candidates / max(min(_TILE, _PARAMETERS_A_TILE // read_each_period), NARROWEST))


def as_tiles(xs: Array, tiles: int) -> Array:
    width = math.ceil(len(xs) / (tiles * _VECTOR)) * _VECTOR
    return jnp.pad(xs, ((0, tiles * width - len(xs)), (0, 0))).reshape(tiles, width, xs.shape[1])


def of_tiles(values: Array, candidates: int) -> Array:
    """From `(tiles, sequences, metrics, width)` to `(sequences, metrics, candidates)`."""
    return jnp.moveaxis(values, 0, 2).reshape(*values.shape[1:3], -1)[..., :candidates]


def measure_tile(system: System, policy: Policy, metrics: Sequence[Metric], inflow: Any, xs: Array) -> Array:
    """`measure_batch` as a single CPU kernel, which takes one of the `numbered` sequences after another."""

    def in_turn(function: Callable[..., Any]) -> Callable[..., Any]:
        return cpu_kernel(lambda candidates, inflow: jax.lax.map(functools.partial(function, candidates), inflow))

    return _measure(system, policy, metrics, in_turn, inflow, xs)


def _in_tiles(system: System, policy: Policy, metrics: Sequence[Metric], inflow: Array, xs: Array) -> Array:
    one_tile = functools.partial(measure_tile, system, policy, metrics, numbered(system, inflow))
    return of_tiles(jax.lax.map(one_tile, as_tiles(xs, tile_count(policy, len(xs)))), len(xs))


def _measure(
    system: System,
    policy: Policy,
    metrics: Sequence[Metric],
    over_sequences: Callable[..., Any],
    inflow: Any,
    xs: Array,
) -> Array:
    def one_sequence(candidates: Candidates, inflow: Array) -> list[Any]:
        return candidates.run(system, policy, metrics, inflow)[0]

    candidates = Candidates.of(policy, xs)
    gathered = over_sequences(one_sequence)(candidates, inflow)
    return candidates.values(system, metrics, gathered, len(jax.tree.leaves(inflow)[0]))
