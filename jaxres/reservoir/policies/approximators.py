"""Direct policy search: a smooth function from the state of the whole system to every release."""

from collections.abc import Callable
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxres.backend.numerics import row
from jaxres.backend.pytree import record, static
from jaxres.errors import InputError
from jaxres.reservoir.policies.schedule import Outlets, outlet_names
from jaxres.reservoir.policies.variables import Variables, largest_release, prefix
from jaxres.reservoir.policy import Observation, Policy, Request
from jaxres.reservoir.system import System


@record
class _Layer:
    """Splits the decision vector into arrays of `(inputs or outputs, units)`, then a bias for each output."""

    heights: tuple[int, ...] = static()
    units: int = static()

    def __call__(self, x: Array) -> tuple[Array, ...]:
        *blocks, bias = jnp.split(x, np.cumsum(self.heights) * self.units)
        return (*(block.reshape(-1, self.units) for block in blocks), bias)


@record
class _Approximator:
    activations: Callable[..., Array] = static()
    outlets: Outlets
    season_inputs: Any
    storage_range: Any
    typical_inflow: Any
    largest_rate: Any

    def __call__(self, parameters: tuple[Array, ...], seen: Observation) -> Request:
        *hidden, weights, bias = parameters
        season = row(self.season_inputs, seen.time.season)
        inputs = [season[0], season[1]]
        for k, storage in enumerate(seen.storages):
            inflow = jnp.maximum(seen.last_inflows[k], 0)
            inputs.append((storage - self.storage_range[k, 0]) * (2 / self.storage_range[k, 1]) - 1)
            inputs.append((inflow - self.typical_inflow[k]) / (inflow + self.typical_inflow[k]))
        active = self.activations(inputs, *hidden)
        # A share a little beyond 0 and 1 lets the search reach the limits exactly.
        *shares, release = (
            0.5 + 0.55 * jnp.tanh(bias[k] + sum(list(weights[k] * active))) for k in self.outlets.places(seen.index)
        )
        withdrawals = [share * demand.volume for share, demand in zip(shares, seen.reservoir.withdrawals, strict=True)]
        return Request(release * self.largest_rate[seen.index] * seen.time.days, withdrawals)


def radial_basis(system: System, inflow: Any, *, units: int = 6, max_release: float | None = None) -> Policy:
    """Gaussian bumps over the season, every storage and every last inflow (Giuliani et al. 2016).

    Args:
        inflow: the training inflows, whose mean sets the scale of that input.
        units: how many bumps.
        max_release: the largest release to ask for, in hm3 a day. By default each outlet's limit.
    """
    blocks = {"centre": (-1.0, 1.0), "sharpness": (0.0, 2.5)}
    return _policy("rbf", system, inflow, units, max_release, _bumps, blocks, [])


def neural_network(system: System, inflow: Any, *, units: int = 8, max_release: float | None = None) -> Policy:
    """One hidden layer of `tanh` units, with the inputs and arguments of `radial_basis`."""
    return _policy("network", system, inflow, units, max_release, _neurons, {"weight": (-3.0, 3.0)}, ["offset"])


def _bumps(inputs: list[Array], centres: Array, sharpness: Array) -> Array:
    return jnp.exp(
        -sum(((value - centre) * scale) ** 2 for value, centre, scale in zip(inputs, centres, sharpness, strict=True))
    )


def _neurons(inputs: list[Array], weights: Array, offsets: Array) -> Array:
    return jnp.tanh(sum((value * weight for value, weight in zip(inputs, weights, strict=True)), offsets[0]))


def _policy(
    kind: str,
    system: System,
    inflow: Any,
    units: int,
    max_release: float | None,
    activations: Callable[..., Array],
    per_input: dict[str, tuple[float, float]],
    per_unit: list[str],
) -> Policy:
    if not 1 <= units <= 256:
        raise InputError(f"`units` must be from 1 to 256, not {units}.")
    reservoirs, calendar = system.reservoirs, system.calendar
    inputs = ["sin", "cos", *(prefix(system, each) + name for each in reservoirs for name in ("storage", "inflow"))]
    outputs, labels = outlet_names(system), [f"unit {k + 1}" for k in range(units)]
    variables = Variables()
    for block, span in per_input.items():
        for name in inputs:
            variables.add(f"{block}.{name}", "", *span, labels)
    for name in per_unit:
        variables.add(name, "", -3, 3, labels)
    for name in outputs:
        variables.add(f"gain.{name}", "", -2, 2, labels)
    for name in outputs:
        variables.add(f"bias.{name}", "", -2, 2)

    angle = 2 * np.pi * np.arange(calendar.seasons) / calendar.seasons
    rule = _Approximator(
        activations,
        Outlets.of(system),
        np.column_stack([np.sin(angle), np.cos(angle)]),
        np.array([(each.dead_storage, max(each.capacity - each.dead_storage, 1e-9)) for each in reservoirs]),
        np.maximum(np.abs(np.reshape(inflow, (-1, len(reservoirs)))).mean(axis=0), 1e-9),
        np.array([max_release or (largest_release(system, each) / calendar.days).max() for each in reservoirs]),
    )
    heights = (*[len(inputs)] * len(per_input), *[1] * len(per_unit), len(outputs))
    return Policy(rule, decode=_Layer(heights, units), kind=kind, **variables.as_arguments())
