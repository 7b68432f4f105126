"""Objectives and constraints: a metric, a direction, and a way to judge it over many inflow sequences."""

from dataclasses import KW_ONLY
from typing import Any, Literal

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxres.backend.pytree import record, static
from jaxres.errors import InputError, suggest
from jaxres.reservoir.metrics import Metric

Over = Literal["mean", "worst", "quantile", "cvar"]


@record
class Objective:
    """A metric to minimise or maximise.

    Args:
        over: how sequences are combined. "quantile" is the value that a share `risk` of them are worse than;
            "cvar" is the mean of that worst share.
    """

    name: str = static()
    metric: Metric
    _: KW_ONLY
    maximize: bool = static(default=False)
    unit: str = static(default="")
    over: Over = static(default="mean")
    risk: float = static(default=0.1)

    def __post_init__(self) -> None:
        _check_over(self.over, self.risk)

    def combine(self, values: Array) -> Array:
        """The objective, from the metric's value for each sequence along the first axis."""
        return -_combine(-values, self.over, self.risk) if self.maximize else _combine(values, self.over, self.risk)


@record
class Constraint:
    """A metric to keep within limits. Its violation is the distance outside them, divided by `scale`.

    By default it must hold in every sequence. `over` and `risk` are those of `Objective`.
    """

    metric: Metric
    _: KW_ONLY
    at_least: Any = None
    at_most: Any = None
    scale: Any = 1.0
    over: Over = static(default="worst")
    risk: float = static(default=0.1)

    def __post_init__(self) -> None:
        _check_over(self.over, self.risk)
        if self.at_least is None and self.at_most is None:
            raise InputError("A constraint needs `at_least`, `at_most` or both.")

    def excess(self, values: Array) -> list[Array]:
        """For each limit, how far beyond it the metric is. Zero or less satisfies it."""
        beyond = [] if self.at_least is None else [self.at_least - values]
        beyond += [] if self.at_most is None else [values - self.at_most]
        return [_combine(distance, self.over, self.risk) / self.scale for distance in beyond]


def _check_over(over: str, risk: float) -> None:
    choices = ("mean", "worst", "quantile", "cvar")
    if over not in choices:
        raise InputError(f"Sequences cannot be combined by '{over}'. {suggest(over, choices)}")
    if not 0 < risk <= 1:
        raise InputError(f"`risk` is the share of sequences that count as bad: above 0 and up to 1, not {risk}.")


def _combine(badness: Array, over: Over, risk: float) -> Array:
    count = len(badness)
    if count == 1:
        return badness[0]
    if over == "mean":
        return badness.sum(axis=0) / count
    if over == "worst":
        return badness.max(axis=0)
    if over == "quantile":
        return jnp.quantile(badness, 1 - risk, axis=0)
    # The sequence on the tail's edge counts in part.
    weights = np.clip(risk * count - np.arange(count)[::-1], 0, 1) / (risk * count)
    return (jnp.sort(badness, axis=0) * jnp.asarray(weights, float).reshape(-1, *[1] * (badness.ndim - 1))).sum(axis=0)
