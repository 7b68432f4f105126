"""Direct policy search: a smooth function from the state of the whole system to every release."""

from collections.abc import Callable, Sequence
from typing import Any, Literal

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.tree_util import Partial

from jaxres.backend.numerics import clamp, computed_once, larger, rows
from jaxres.backend.pytree import record, static
from jaxres.errors import InputError
from jaxres.limits import count
from jaxres.reservoir import checks
from jaxres.reservoir.alike import Group, Rule, are_alike, stacked
from jaxres.reservoir.balance import added
from jaxres.reservoir.policies.inputs import Input, Output, Reading, tied_input, tied_outputs, usual_inputs
from jaxres.reservoir.policies.schedule import Outlets, request_of
from jaxres.reservoir.policies.standard import meet_demands
from jaxres.reservoir.policies.variables import Variables
from jaxres.reservoir.policy import Observation, Policy, Request, once_a_period
from jaxres.reservoir.system import System

# Keeps a basis of no width from dividing by zero.
_LEAST_SQUARED_RADIUS = 1e-6
Block = tuple[str, float, float]


@record
class _Layer:
    """Splits the decision vector into arrays of `(inputs or outputs, units)`, then any number for each output."""

    heights: tuple[int, ...] = static()
    units: int = static()
    prepare: Callable[..., tuple[Array, ...]] | None = static()

    def __call__(self, x: Array) -> tuple[Array, ...]:
        *blocks, last = jnp.split(x, np.cumsum(self.heights) * self.units)
        parts = (*(block.reshape(-1, self.units) for block in blocks), last)
        return parts if self.prepare is None else self.prepare(*parts)


@record
class _Approximator:
    """`outputs(inputs, *parameters)` gives each output, from 0 to 1. `by_outlet` says which outlet follows which."""

    outputs: Callable[..., Array] = static()
    centred: bool = static()
    usual: bool = static()
    by_outlet: tuple[int | None, ...] = static()
    outlets: Outlets
    inputs: tuple[Reading, ...]
    scales: list[Any]

    def __call__(self, parameters: tuple[Array, ...], seen: Observation) -> Request:
        shares, chosen = self._shares(parameters, seen), self._chosen(seen.index)
        return _request(self._scales(seen.index), [None if k is None else shares[k] for k in chosen], seen)

    def treats_alike(self, group: Group) -> bool:
        return are_alike([(self._chosen(k), self._scales(k)) for k in group])

    def for_group(self, group: Group, parameters: tuple[Array, ...], seen: Observation) -> tuple[Rule, Any]:
        shares, by_outlet = self._shares(parameters, seen), zip(*map(self._chosen, group), strict=True)
        picked = [None if None in chosen else rows(shares, np.array(chosen)) for chosen in by_outlet]
        return Partial(_request, stacked([self._scales(k) for k in group])), picked

    def _shares(self, parameters: tuple[Array, ...], seen: Observation) -> Array:
        def outputs() -> Array:
            return self.outputs([computed_once(read(seen, self.centred)) for read in self.inputs], *parameters)

        return once_a_period(seen, outputs, len(self.scales), parameters, self.inputs)

    def _chosen(self, index: int) -> list[int | None]:
        return [self.by_outlet[k] for k in self.outlets.places(index)]

    def _scales(self, index: int) -> list[Any]:
        return [None if k is None else self.scales[k] for k in self._chosen(index)]


def _request(scales: list[Any], shares: list[Array | None], seen: Observation) -> Request:
    """An outlet without a share follows the standard policy, and one without a scale gets a share of its demand."""
    usual = (
        meet_demands((), seen)
        if any(share is None for share in shares)
        else Request(0.0, [each.volume for each in seen.reservoir.withdrawals])
    )
    amounts = [
        amount if share is None else share * (amount if scale is None else scale * seen.time.days)
        for share, scale, amount in zip(shares, scales, [*(usual.withdrawals or ()), usual.release], strict=False)
    ]
    return request_of(seen, amounts)


def radial_basis(
    system: System,
    inflow: Any,
    *,
    units: int = 6,
    max_release: float | None = None,
    inputs: Sequence[Input] | None = None,
    outputs: Sequence[Output] | None = None,
    form: Literal["tanh", "giuliani"] = "tanh",
    normalise: bool = True,
    constants: bool = False,
    hold: int = 1,
) -> Policy:
    """Gaussian radial basis functions, for direct policy search.

    The form "giuliani" is that of the literature (Giuliani et al. 2016). Inputs `z` run from 0 to 1, and

    `u[k] = clip(constant[k] + sum_j weight[k, j] * exp(-sum_i (z[i] - centre[i, j])^2 / radius[i, j]^2), 0, 1)`.

    Its variables are the centres (-1 to 1), then the radii, the weights and the constants (0 to 1), each by input or
    output and then by basis. The form "tanh" has no radius that can shrink to nothing, which suits a gradient search.
    Its inputs run from -1 to 1, and

    `u[k] = 0.5 + 0.55 tanh(bias[k] + sum_j gain[k, j] * exp(-sum_i ((z[i] - centre[i, j]) * sharpness[i, j])^2))`.

    Args:
        system: the basin.
        inflow: the training inflows, whose mean sets the default scale of an inflow input.
        units: how many basis functions.
        max_release: the default scale of every release, in hm3 a day. By default each outlet's limit.
        inputs: what the policy reads. By default the time of year, every storage and every last inflow.
        outputs: what it sets. By default every release and every controlled demand and transfer. An outlet that is
            left out follows the standard operating policy.
        form: "tanh" or "giuliani".
        normalise: in the form "giuliani", divide each output's weights by their sum.
        constants: in the form "giuliani", give each output a constant.
        hold: decide only in every so many periods.

    Returns:
        The policy.
    """
    checks.choice("form", form, ("tanh", "giuliani"))
    normalise, constants = checks.flag("normalise", normalise), checks.flag("constants", constants)
    common = (system, inflow, units, max_release, inputs, outputs, hold)
    if form == "giuliani":
        blocks: tuple[list[Block], list[Block], Block] = (
            [("centre", -1.0, 1.0), ("radius", 0.0, 1.0)],
            [],
            ("weight", 0.0, 1.0),
        )
        prepare = _normalised if normalise else _with_precision
        return _policy("rbf", *common, _weighted_bumps, *blocks, ("constant", 0.0, 1.0) if constants else None, prepare)
    if constants or not normalise:
        raise InputError('`normalise` and `constants` belong to the form "giuliani". Choose it, or remove them.')
    return _policy("rbf", *common, _squashed_bumps, [("centre", -1.0, 1.0), ("sharpness", 0.0, 2.5)], [], _GAIN, _BIAS)


def neural_network(
    system: System,
    inflow: Any,
    *,
    units: int = 8,
    max_release: float | None = None,
    inputs: Sequence[Input] | None = None,
    outputs: Sequence[Output] | None = None,
    hold: int = 1,
) -> Policy:
    """A network with one hidden layer, for direct policy search. For any other, see `Policy.from_tree`.

    With inputs `z` from -1 to 1,

    `u[k] = 0.5 + 0.55 tanh(bias[k] + sum_j gain[k, j] * tanh(offset[j] + sum_i weight[i, j] * z[i]))`.

    Args:
        system: the basin.
        inflow: the training inflows, whose mean sets the default scale of an inflow input.
        units: how many hidden units.
        max_release: the default scale of every release, in hm3 a day. By default each outlet's limit.
        inputs: as for `radial_basis`.
        outputs: as for `radial_basis`.
        hold: decide only in every so many periods.

    Returns:
        The policy.
    """
    common = (system, inflow, units, max_release, inputs, outputs, hold)
    return _policy("network", *common, _neurons, [("weight", -3.0, 3.0)], [("offset", -3.0, 3.0)], _GAIN, _BIAS)


_GAIN, _BIAS = ("gain", -2.0, 2.0), ("bias", -2.0, 2.0)


def _mixed(active: Array, weights: Array) -> Array:
    """`weights @ active`, in a form that can be part of a CPU kernel."""
    return added(column * unit for column, unit in zip(jnp.unstack(weights, axis=1), active, strict=True))


def _squashed(active: Array, gains: Array, bias: Array) -> Array:
    # A share a little beyond 0 and 1 lets the search reach the limits exactly.
    return 0.5 + 0.55 * jnp.tanh(bias + _mixed(active, gains))


def _squashed_bumps(inputs: list[Array], centres: Array, sharpness: Array, gains: Array, bias: Array) -> Array:
    squares = (((value - centre) * scale) ** 2 for value, centre, scale in zip(inputs, centres, sharpness, strict=True))
    return _squashed(jnp.exp(-added(squares)), gains, bias)


def _neurons(inputs: list[Array], weights: Array, offsets: Array, gains: Array, bias: Array) -> Array:
    pulls = (value * weight for value, weight in zip(inputs, weights, strict=True))
    return _squashed(jnp.tanh(sum(pulls, offsets[0])), gains, bias)


def _weighted_bumps(inputs: list[Array], centres: Array, precision: Array, weights: Array, constants: Array) -> Array:
    squares = ((value - centre) ** 2 * scale for value, centre, scale in zip(inputs, centres, precision, strict=True))
    sums = _mixed(jnp.exp(-added(squares)), weights)
    return clamp(sums + constants if len(constants) else sums, 0, 1)


def _with_precision(centres: Array, radii: Array, weights: Array, constants: Array) -> tuple[Array, ...]:
    return centres, 1 / larger(radii**2, _LEAST_SQUARED_RADIUS), weights, constants


def _normalised(centres: Array, radii: Array, weights: Array, constants: Array) -> tuple[Array, ...]:
    return _with_precision(centres, radii, weights / larger(weights.sum(axis=1, keepdims=True), 1e-12), constants)


def _policy(
    kind: str,
    system: System,
    inflow: Any,
    units: int,
    max_release: float | None,
    inputs: Sequence[Input] | None,
    outputs: Sequence[Output] | None,
    hold: int,
    function: Callable[..., Array],
    per_input: list[Block],
    per_unit: list[Block],
    per_output: Block,
    last: Block | None,
    prepare: Callable[..., tuple[Array, ...]] | None = None,
) -> Policy:
    checks.instance("system", system, System, "System([reservoir], calendar)")
    units, inflow = count("units", units, 1, 256), checks.numbers("inflow", inflow)
    if np.size(inflow) % len(system.reservoirs) or not np.size(inflow):
        raise InputError(f"The inflow's shape is {np.shape(inflow)}, and it needs a last axis of the system's nodes.")
    inflow = checks.array_module(inflow).reshape(inflow, (-1, len(system.reservoirs)))
    max_release = checks.within("max_release", max_release, single=True)
    max_release = max_release if checks.is_traced(max_release) else max_release or None
    listed = usual_inputs(system, inflow) if inputs is None else checks.all_of("inputs", inputs, Input)
    if not listed:
        raise InputError("The policy needs at least one input.")
    input_names, readings = zip(*(tied_input(each, system, inflow) for each in listed), strict=True)
    output_names, by_outlet, scales = tied_outputs(outputs, system, max_release)
    for side, names, given in (("inputs", input_names, inputs), ("outputs", output_names, outputs)):
        if given is not None and (twice := checks.repeated(names)):
            raise InputError(f"Two of the policy's {side} are called '{twice}'. Give one a `name`.")

    variables, labels = Variables(), [f"unit {k + 1}" for k in range(units)]
    blocks = [[(f"{block}.{name}", low, high) for name in input_names] for block, low, high in per_input]
    blocks += [
        *([block] for block in per_unit),
        [(f"{per_output[0]}.{name}", *per_output[1:]) for name in output_names],
    ]
    for name, low, high in (each for block in blocks for each in block):
        variables.add(name, "", low, high, labels)
    if last is not None:
        for name in output_names:
            variables.add(f"{last[0]}.{name}", "", *last[1:])
    usual = inputs is None and outputs is None
    rule = _Approximator(function, prepare is None, usual, by_outlet, Outlets.of(system), readings, scales)
    places = map(rule.outlets.places, range(len(system.reservoirs)))
    unheld = tuple((k, j) for k, own in enumerate(places) for j, place in enumerate(own) if by_outlet[place] is None)
    decode = _Layer(tuple(map(len, blocks)), units, prepare)
    return Policy(rule, decode=decode, kind=kind, hold=hold, unheld=unheld, **variables.as_arguments())
