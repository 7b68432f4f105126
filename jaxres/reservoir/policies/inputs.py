"""What an approximating policy reads and what it sets, each with its scale."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxres.backend.numerics import row
from jaxres.backend.pytree import record, static
from jaxres.errors import InputError, suggest
from jaxres.reservoir import checks
from jaxres.reservoir.balance import added
from jaxres.reservoir.nodes import Reservoir
from jaxres.reservoir.policies.schedule import Outlets, outlet_names
from jaxres.reservoir.policies.variables import largest_rate, prefix
from jaxres.reservoir.policy import Observation
from jaxres.reservoir.system import System

Kind = Literal["storage", "level", "inflow", "signal", "sin", "cos", "season", "period", "hour"]
KINDS = ("storage", "level", "inflow", "signal", "sin", "cos", "season", "period", "hour")


@dataclass(frozen=True)
class Input:
    """One input of an `rbf` or a `network` policy, as it is known at the period's start.

    Args:
        of: "storage" or "level" of a reservoir; "inflow", the local inflow of the period before; a "signal"; the "sin"
            or "cos" of the time of year; or the number of the "season", the "period" or the "hour" of the day, from 0.
        reservoir: the node's name. For a storage or an inflow it may be a list, whose sum is taken. By default, all.
        signal: the signal's name.
        span: the two values that the policy sees as the bottom and the top of its range. Values beyond them are not
            clipped. An inflow's are in hm3 a day. By default a storage or a level runs from dead storage to capacity,
            a signal over its own range, and an inflow `q` is seen as `q / (q + mean)`.
        first: the inflow before the first period, in hm3 a day. By default zero.
        name: for the policy's variables.

    Examples:
        >>> inputs = [Input("sin"), Input("cos"), Input("storage"), Input("signal", signal="snowpack", span=(0, 900))]
    """

    of: Kind
    _: KW_ONLY
    reservoir: str | Sequence[str] | None = None
    signal: str | None = None
    span: tuple[Any, Any] | None = None
    first: Any = None
    name: str | None = None

    def __post_init__(self) -> None:
        checks.choice("of", self.of, KINDS)
        if (self.signal is None) == (self.of == "signal"):
            raise InputError("An input of 'signal', and no other, names its `signal`.")
        if self.reservoir is not None and self.of not in ("storage", "level", "inflow"):
            raise InputError(f"An input of '{self.of}' belongs to no node. Remove `reservoir`.")
        if self.first is not None and self.of != "inflow":
            raise InputError("`first` is the inflow before the first period. Remove it from this input.")
        span = checks.within("span", self.span, -np.inf)
        if span is not None and (np.shape(span) != (2,) or (not checks.is_traced(span) and span[0] >= span[1])):
            raise InputError("An input's `span` must be two different numbers, the lower first.")


@dataclass(frozen=True)
class Output:
    """One output of an `rbf` or a `network` policy: a release, or a controlled demand or transfer.

    Args:
        of: "release", or the name of the demand or the transfer.
        reservoir: the node's name. It may be left out where only one node has such an outlet.
        scale: the flow in hm3 a day that an output of 1 asks for. By default it is the largest release, or the
            period's whole demand.
        name: for the policy's variables.

    Examples:
        >>> outputs = [Output("town"), Output("release", reservoir="lake", scale=4.0)]
    """

    of: str = "release"
    _: KW_ONLY
    reservoir: str | None = None
    scale: Any = None
    name: str | None = None

    def __post_init__(self) -> None:
        checks.instance("of", self.of, str, 'Output("release", reservoir="lake")')
        checks.within("scale", self.scale, above=True, single=True)


@record
class Reading:
    """An `Input` that is tied to a system. With no `width`, it is an inflow seen against its mean, `low`."""

    of: str = static()
    nodes: tuple[int, ...] = static()
    signal: str | None = static()
    low: Any
    width: Any
    first: Any
    by_season: Any

    def __call__(self, seen: Observation, centred: bool) -> Array:
        """From -1 to 1 if `centred`, and otherwise from 0 to 1."""
        value = self._value(seen)
        if self.width is None:
            value = jnp.maximum(value, 0)
            return (value - self.low if centred else value) / (value + self.low)
        if centred and self.low is None:
            return value
        low, width = (-1.0, 2.0) if self.low is None else (self.low, self.width)
        return (value - low) * (2 / width) - 1 if centred else (value - low) * (1 / width)

    def _value(self, seen: Observation) -> Any:
        time: Any = seen.time
        if self.of in ("storage", "level"):
            return added((seen.storages if self.of == "storage" else seen.levels)[k] for k in self.nodes)
        if self.of == "inflow":
            volume = added(seen.last_inflows[k] for k in self.nodes)
            volume = volume if self.first is None else jnp.where(time.period == 0, self.first * time.last_days, volume)
            return volume if self.width is None else volume / time.last_days
        if self.of == "signal":
            return seen.signal(str(self.signal))
        return (
            jnp.asarray(getattr(time, self.of), float) if self.by_season is None else row(self.by_season, time.season)
        )


def usual_inputs(system: System, inflow: Any) -> list[Input]:
    """The time of year, each reservoir's storage and last inflow, and the last inflow of each junction that has one."""
    inputs = [Input("sin"), Input("cos")]
    for k, node in enumerate(system.reservoirs):
        if not node.is_junction:
            inputs.append(Input("storage", reservoir=node.name))
        if not node.is_junction or checks.is_traced(inflow) or np.any(inflow[:, k]):
            inputs.append(Input("inflow", reservoir=node.name))
    return inputs


def tied_input(given: Input, system: System, inflow: Any) -> tuple[str, Reading]:
    """The input's name, and how to read it. `inflow` is the training record as `(periods, nodes)`."""
    calendar, xp = system.calendar, checks.array_module(system, inflow)
    places = _places(given, system)
    nodes, by_season = [system.reservoirs[k] for k in places], None
    low: Any = 0.0
    high: Any = {"season": calendar.seasons - 1, "period": max(len(calendar) - 1, 1), "hour": 23}.get(given.of)
    if given.of in ("sin", "cos"):
        by_season = getattr(np, given.of)(2 * np.pi * np.arange(calendar.seasons) / calendar.seasons)
    elif given.of == "hour" and calendar.hour is None:
        raise InputError("An input of 'hour' needs an hourly step.")
    elif given.of in ("storage", "level"):
        low, high = (added(getattr(node, end) for node in nodes) for end in ("dead_storage", "capacity"))
        if given.of == "level":
            low, high = (_level(nodes[0], storage) for storage in (low, high))
    elif given.of == "signal":
        signals = system.signals or {}
        if given.signal not in signals:
            raise InputError(f"There is no signal '{given.signal}'. {suggest(str(given.signal), signals)}")
        low, high = xp.min(signals[str(given.signal)]), xp.max(signals[str(given.signal)])
    low, high = (low, high) if given.span is None else given.span
    width = None if high is None else checks.array_module(low, high).maximum(high - low, 1e-9)
    if width is None and given.of == "inflow":
        low = xp.maximum(xp.abs(inflow[:, places].sum(axis=1)).mean(), 1e-9)
    elif width is None:
        low, width = None, 2.0
    name = given.signal or (prefix(system, nodes[0]) if len(nodes) == 1 else "") + given.of
    return given.name or name, Reading(given.of, tuple(places), given.signal, low, width, given.first, by_season)


def tied_outputs(
    outputs: Sequence[Output] | None, system: System, max_release: Any
) -> tuple[list[str], tuple[int | None, ...], list[Any]]:
    """The outputs' names; for each of the system's `Outlets`, its output if any; and each output's scale."""
    outlets = [
        (node, name)
        for node, count in zip(system.reservoirs, Outlets.of(system).counts, strict=True)
        for name in [*(claim.name for claim in node.withdrawals), None][:count]
    ]
    if outputs is None:
        chosen = [(k, Output()) for k in range(len(outlets))]
    else:
        chosen = [(_outlet(output, outlets), output) for output in checks.all_of("outputs", outputs, Output)]
    places, usual_names = [k for k, _ in chosen], outlet_names(system)
    if not chosen or len(set(places)) < len(places):
        raise InputError("The policy needs at least one output, and may set each outlet only once.")
    scales = []
    for k, output in chosen:
        scale, (node, claim) = output.scale, outlets[k]
        scale = max_release if scale is None and claim is None else scale
        scales.append(largest_rate(system, node) if scale is None and claim is None else scale)
    by_outlet = tuple(places.index(k) if k in places else None for k in range(len(outlets)))
    return [output.name or usual_names[k] for k, output in chosen], by_outlet, scales


def _outlet(output: Output, outlets: list[tuple[Reservoir, str | None]]) -> int:
    here = [(k, name or "release") for k, (node, name) in enumerate(outlets) if output.reservoir in (None, node.name)]
    found = [k for k, name in here if name == output.of]
    if len(found) > 1:
        raise InputError(f"Several nodes have an outlet '{output.of}'. Name one as the output's `reservoir`.")
    if not found:
        at = f" at '{output.reservoir}'" * bool(output.reservoir)
        raise InputError(
            f"There is no release, or controlled demand or transfer, named '{output.of}'{at}. "
            + suggest(output.of, dict.fromkeys(name for _, name in here))
        )
    return found[0]


def _places(given: Input, system: System) -> list[int]:
    if given.of not in ("storage", "level", "inflow"):
        return []
    known = [node.name for node in system.reservoirs if given.of == "inflow" or not node.is_junction]
    names = known if given.reservoir is None else checks.all_of("reservoir", given.reservoir, str)
    for name in set(names) - set(known):
        raise InputError(f"There is no reservoir '{name}' for an input of '{given.of}'. {suggest(name, known)}")
    if not names or (given.of == "level" and len(names) > 1):
        raise InputError(f"An input of '{given.of}' needs one `reservoir`. Name it.")
    return [system.names.index(name) for name in names]


def _level(node: Reservoir, storage: Any) -> Any:
    if node.level is None:
        raise InputError(f"{node.title}: an input of 'level' needs its `level` curve.")
    with (
        jax.enable_x64(jax.config.read("jax_enable_x64") or not checks.is_traced(node)),
        jax.ensure_compile_time_eval(),
    ):
        level = node.level(storage)
    return level if checks.is_traced(level) else float(level)
