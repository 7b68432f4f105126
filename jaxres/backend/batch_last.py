"""A `vmap` that keeps the batch on the last axis of every array, inside loops too.

A CPU fills its vector units along the last axis. `jax.vmap` moves the batch to the front wherever an array is sliced or
broadcast, or enters a loop, so that one candidate's few numbers lie side by side in place of many candidates'. With the
batch last, each common operation needs only one more dimension. Any other is left to `jax.vmap`.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
from jax import lax
from jax.extend.core import JaxprEqn, Literal

T = TypeVar("T")

_ELEMENTWISE = frozenset(
    """
    abs add and ceil convert_element_type copy cos div eq exp floor ge gt integer_pow is_finite le log log1p logistic lt
    max min mul ne neg not or pow rem round rsqrt sign sin sqrt square stop_gradient sub tanh xor
    """.split()  # noqa: SIM905
)
# These take operands of one shape, or name their axes from the front.
_SAME_PARAMETERS = frozenset(
    """
    argmax argmin concatenate reduce_and reduce_max reduce_min reduce_or reduce_sum rev split squeeze stack unstack
    """.split()  # noqa: SIM905
)
_CALLS = ("jit", "remat2", "checkpoint")


class _Value(NamedTuple):
    array: Any
    batched: bool


def batch_last(function: Callable[..., T], size: int) -> Callable[..., T]:
    """`jax.vmap(function, -1, -1, axis_size=size)`. What is the same for the whole batch is computed once."""

    def batched(*args: Any) -> T:
        single = jax.tree.map(lambda leaf: leaf[..., 0], args)
        traced, shapes = jax.make_jaxpr(function, return_shape=True)(*single)
        batch = _Batch(size)
        found = batch.evaluate(traced, [_Value(leaf, True) for leaf in jax.tree.leaves(args)])
        return jax.tree.unflatten(jax.tree.structure(shapes), [batch.whole(value) for value in found])

    return batched


class _Batch:
    """Evaluates a traced function, one operation after another, on values of which some have the batch's axis."""

    def __init__(self, size: int) -> None:
        self.size = size

    def whole(self, value: _Value) -> Any:
        """The value with the batch's axis, whether or not it differs along it."""
        shape = jnp.shape(value.array)
        return value.array if value.batched else lax.broadcast_in_dim(value.array, (*shape, self.size), _axes(shape))

    def evaluate(self, traced: Any, arguments: Sequence[_Value]) -> list[_Value]:
        jaxpr = _open(traced)
        known = {var: _Value(each, False) for var, each in zip(jaxpr.constvars, _constants(traced), strict=True)}
        known.update(zip(jaxpr.invars, arguments, strict=True))

        def read(atom: Any) -> _Value:
            return _Value(atom.val, False) if isinstance(atom, Literal) else known[atom]

        for equation in _needed(jaxpr):
            with equation.ctx.manager:
                known.update(zip(equation.outvars, self._apply(equation, [*map(read, equation.invars)]), strict=True))
        return [*map(read, jaxpr.outvars)]

    def _apply(self, equation: JaxprEqn, values: list[_Value]) -> list[_Value]:
        name, parameters = equation.primitive.name, equation.params
        if not any(value.batched for value in values):
            return [_Value(array, False) for array in _bind(equation, *(value.array for value in values))]
        if name == "jit":
            return self.evaluate(parameters["jaxpr"], values)
        if name in _CALLS:
            return self._checkpoint(parameters, values)
        if name == "scan":
            return self._scan(equation, values)
        if name == "cond" and not values[0].batched and not parameters.get("branches_platforms"):
            arrays = self._cond(parameters["branches"], values[0].array, values[1:])
        elif (widened := self._widened(equation, values)) is not None:
            arrays = _bind(equation, *widened[0], **widened[1])
        else:
            axes = [-1 if value.batched else None for value in values]
            arrays = jax.vmap(lambda *given: _bind(equation, *given), axes, -1)(*(value.array for value in values))
        return [_Value(array, True) for array in arrays]

    def _widened(self, equation: JaxprEqn, values: list[_Value]) -> tuple[list[Any], dict[str, Any]] | None:
        """The operands and the changed parameters of the same operation with one more dimension, if there is one."""
        name, old, size = equation.primitive.name, equation.params, self.size
        result: Any = equation.outvars[0].aval
        first, rank = values[0].array, len(result.shape)
        if name in _ELEMENTWISE:
            return [self._broadcastable(value, rank) for value in values], {}
        if name == "select_n" and (not values[0].batched or jnp.ndim(first) == rank + 1):
            which = first if not jnp.ndim(first) else self.whole(values[0])
            return [which, *map(self.whole, values[1:])], {}
        if name in _SAME_PARAMETERS:
            return [*map(self.whole, values)], {}
        if name == "broadcast_in_dim":
            return [first], {
                "shape": (*old["shape"], size),
                "broadcast_dimensions": (*old["broadcast_dimensions"], rank),
            }
        if name == "reshape" and old["dimensions"] is None:
            return [first], {"new_sizes": (*old["new_sizes"], size)}
        if name == "transpose":
            return [first], {"permutation": (*old["permutation"], rank)}
        if name == "slice":
            added = {"start_indices": 0, "limit_indices": size, "strides": 1}
            return [first], {key: (*old[key], last) for key, last in added.items() if old[key] is not None}
        updated = name == "dynamic_update_slice"
        indices = [value.array for value in values[1 + updated :]]
        if not indices or any(value.batched for value in values[1 + updated :]):
            return None
        if name == "gather" and not old["dimension_numbers"].operand_batching_dims:
            numbers = old["dimension_numbers"]
            numbers = numbers._replace(offset_dims=(*numbers.offset_dims, rank))
            return [first, *indices], {"dimension_numbers": numbers, "slice_sizes": (*old["slice_sizes"], size)}
        if updated or name == "dynamic_slice":
            operands = [*map(self.whole, values[: 1 + updated]), *indices, jnp.zeros_like(indices[0])]
            return operands, {} if updated else {"slice_sizes": (*old["slice_sizes"], size)}
        return None

    def _broadcastable(self, value: _Value, rank: int) -> Any:
        """An elementwise operation takes single numbers, and arrays of its own rank with any dimensions of 1."""
        ndim = jnp.ndim(value.array)
        if ndim in (0, rank + 1):
            return value.array
        return lax.expand_dims(value.array, range(rank) if value.batched else [ndim])

    def _checkpoint(self, parameters: dict[str, Any], values: list[_Value]) -> list[_Value]:
        flags: list[bool] = []

        def body(arrays: list[Any]) -> list[Any]:
            found = self.evaluate(parameters["jaxpr"], _like(values, arrays))
            flags[:] = [value.batched for value in found]
            return [value.array for value in found]

        wrapped = jax.checkpoint(body, prevent_cse=bool(parameters["prevent_cse"]), policy=parameters["policy"])
        return list(map(_Value, wrapped([value.array for value in values]), flags))

    def _cond(self, branches: Sequence[Any], index: Any, values: list[_Value]) -> list[Any]:
        def taken(branch: Any) -> Callable[[], list[Any]]:
            return lambda: [*map(self.whole, self.evaluate(branch, values))]

        return lax.switch(index, [*map(taken, branches)])

    def _scan(self, equation: JaxprEqn, values: list[_Value]) -> list[_Value]:
        traced = equation.params["jaxpr"]
        jaxpr = _open(traced)
        # Versions of JAX list a scan's kinds of operand differently. Those that it slices or stacks differ in rank.
        sliced = len(values) - _differing_ranks(equation.invars, jaxpr.invars)
        carried = len(jaxpr.outvars) - _differing_ranks(equation.outvars, jaxpr.outvars)
        fixed, start, inputs = values[: sliced - carried], values[sliced - carried : sliced], values[sliced:]

        flags = [value.batched for value in start]
        while True:
            given = [*(value.batched for value in fixed), *flags, *(value.batched for value in inputs)]
            before, flags = flags, [*map(max, flags, _differing(jaxpr, given))]
            if flags == before:
                break

        def as_carry(carry: Sequence[_Value]) -> list[Any]:
            return [self.whole(value) if flag else value.array for value, flag in zip(carry, flags, strict=True)]

        stacked: list[bool] = []

        def step(carry: list[Any], now: list[Any]) -> tuple[list[Any], list[Any]]:
            found = self.evaluate(traced, [*fixed, *map(_Value, carry, flags), *_like(inputs, now)])
            stacked[:] = [value.batched for value in found[carried:]]
            return as_carry(found[:carried]), [value.array for value in found[carried:]]

        options = {name: equation.params[name] for name in ("length", "reverse", "unroll")}
        last, series = lax.scan(step, as_carry(start), [value.array for value in inputs], **options)
        return [*map(_Value, last, flags), *map(_Value, series, stacked)]


def _differing(jaxpr: Any, batched: Sequence[bool]) -> list[bool]:
    """Which results may differ along the batch."""
    known = {var for var, flag in zip(jaxpr.invars, batched, strict=True) if flag}

    def differs(atom: Any) -> bool:
        return not isinstance(atom, Literal) and atom in known

    for equation in jaxpr.eqns:
        given = [*map(differs, equation.invars)]
        if any(given) and equation.primitive.name in _CALLS:
            found = _differing(_open(equation.params["jaxpr"]), given)
            known.update(var for var, flag in zip(equation.outvars, found, strict=True) if flag)
        elif any(given):
            known.update(equation.outvars)
    return [*map(differs, jaxpr.outvars)]


def _needed(jaxpr: Any) -> list[JaxprEqn]:
    """The operations that lead to a result, or have an effect."""
    wanted, kept = {atom for atom in jaxpr.outvars if not isinstance(atom, Literal)}, []
    for equation in reversed(jaxpr.eqns):
        if equation.effects or not wanted.isdisjoint(equation.outvars):
            kept.append(equation)
            wanted.update(atom for atom in equation.invars if not isinstance(atom, Literal))
    return kept[::-1]


def _bind(equation: JaxprEqn, *operands: Any, **changes: Any) -> list[Any]:
    primitive = equation.primitive
    found = primitive.bind(*operands, **primitive.get_bind_params(equation.params | changes))
    return found if primitive.multiple_results else [found]


def _like(values: Sequence[_Value], arrays: Sequence[Any]) -> list[_Value]:
    return [value._replace(array=array) for value, array in zip(values, arrays, strict=True)]


def _differing_ranks(outer: Sequence[Any], inner: Sequence[Any]) -> int:
    return sum(one.aval.ndim != other.aval.ndim for one, other in zip(outer, inner, strict=True))


def _axes(shape: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(range(len(shape)))


def _open(traced: Any) -> Any:
    return getattr(traced, "jaxpr", traced)


def _constants(traced: Any) -> Sequence[Any]:
    return getattr(traced, "consts", ())
