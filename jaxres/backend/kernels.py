"""Compile a function as one native kernel on a CPU, and leave every other device alone.

XLA's CPU runtime dispatches each small operation of a loop body by itself, which costs more than the arithmetic of a
reservoir step. A call marked `xla_cpu_small_call` becomes a single function instead. The mark is set for each call,
so no global flag is needed, and results do not depend on who imported what first. `JAXRES_FUSE=0` in the
environment turns it off.
"""

import functools
import operator
import os
from collections.abc import Callable
from typing import Any, TypeVar

import jax
import numpy as np
from jax.experimental.xla_metadata import set_xla_metadata
from jax.extend.core import ClosedJaxpr, Jaxpr, JaxprEqn

from jaxres.backend.sharding import unpartitioned, varying_axes

T = TypeVar("T")

# Only these may go in a marked call: sorts, scatters, products and callbacks need the runtime, and fail to compile.
_NATIVE = frozenset(
    """
    abs add add_any and argmax argmin atan2 bitcast_convert_type broadcast_in_dim ceil clamp closed_call clz concatenate
    cond convert_element_type copy cos custom_jvp_call custom_vjp_call custom_vmap_call div dynamic_slice
    dynamic_update_slice eq erf erf_inv exp exp2 expm1 floor gather ge gt integer_pow iota is_finite jit le log log1p
    logistic lt max min mul ne neg not one_minus_square optimization_barrier or
    pad platform_index pow pvary random_unwrap random_wrap reduce_and reduce_max
    reduce_min reduce_or reduce_precision reduce_prod reduce_sum rem remat2 checkpoint reshape rev round rsqrt scan
    select_n shift_left shift_right_arithmetic shift_right_logical sign sin slice split sqrt square squeeze stack
    stop_gradient sub tanh tile transpose unstack while xla_metadata_value xor
    """.split()  # noqa: SIM905
)
_LIBRARY_REDUCTION_SIZE = 4096
# `with branch("cpu")` or `with branch("other")` settles every `by_device` while tracing. Only one form is then traced,
# and a CPU can run the forms that are meant for a GPU.
branch = jax.make_user_context(None)


def by_device(*args: Any, cpu: Callable[..., T], other: Callable[..., T]) -> T:
    """`cpu(*args)` where the program is compiled for a CPU, and `other(*args)` anywhere else."""
    if branch.value is not None:
        return (cpu if branch.value == "cpu" else other)(*args)
    return jax.lax.platform_dependent(*args, cpu=_settled("cpu", cpu), default=_settled("other", other))


def _settled(kind: str, function: Callable[..., T]) -> Callable[..., T]:
    def call(*args: Any) -> T:
        with branch(kind):
            return function(*args)

    return call


def fused(function: Callable[..., T]) -> Callable[..., T]:
    """`function`, as one kernel on a CPU if all its operations allow that. Its values are unchanged.

    Under `vmap` the kernel runs once for each batch member. Derivatives are those of the plain function.
    """
    return lambda *args: by_device(*args, cpu=cpu_kernel(function), other=function)


def drawn_once(*values: Any) -> list[Any]:
    """Random choices, one for each row, as a kernel's results. Otherwise XLA draws them again for every variable."""
    return fused(lambda *given: [value + 0 for value in given])(*values)  # adding zero keeps them from going round it


def cpu_kernel(function: Callable[..., T]) -> Callable[..., T]:
    """`fused`, for use inside the `cpu` branch of `by_device`."""

    def call(*args: Any) -> T:
        traced, shapes = jax.make_jaxpr(function, return_shape=True)(*args)

        def plain(operands: list[Any]) -> list[Any]:
            split = len(traced.consts)
            return jax.core.eval_jaxpr(traced.jaxpr, operands[:split], *operands[split:])

        operands = [*traced.consts, *jax.tree.leaves(args)]
        if not _is_native(traced.jaxpr) or os.environ.get("JAXRES_FUSE") == "0":
            return jax.tree.unflatten(jax.tree.structure(shapes), plain(operands))

        def with_empty_ones(filled: list[Any]) -> list[Any]:
            rest = iter(filled)
            return plain([next(rest) if np.size(x) else np.zeros(x.shape, x.dtype) for x in operands])

        outputs, _ = _marked(with_empty_ones)([x for x in operands if np.size(x)])
        return jax.tree.unflatten(jax.tree.structure(shapes), outputs)

    return call


def _marked(plain: Callable[[list[Any]], list[Any]]) -> Callable[[list[Any]], tuple[list[Any], Any]]:
    def reading_everything(operands: list[Any]) -> tuple[list[Any], Any]:
        # XLA in jaxlib 0.10 aborts on a marked call with an unused operand, so each one feeds a spare output.
        words = [jax.random.key_data(x) if jax.dtypes.issubdtype(x.dtype, jax.dtypes.prng_key) else x for x in operands]
        return plain(operands), functools.reduce(operator.xor, [x.ravel()[0].astype(bool) for x in words], False)

    def marked(operands: list[Any]) -> tuple[list[Any], Any]:
        # Without a barrier a constant operand is folded inside, and is unused after all. Inside a `shard_map`, one
        # barrier for all would change the types of those that are the same on every device.
        barrier = jax.lax.optimization_barrier
        operands = [barrier(x) for x in operands] if varying_axes(operands) else barrier(operands)
        return set_xla_metadata(jax.jit(reading_everything)(operands), xla_cpu_small_call="true", inlineable="false")

    # Batching and differentiation can introduce scatters, so neither may reach inside the mark.
    @jax.custom_jvp
    @jax.custom_batching.sequential_vmap
    def kernel(operands: list[Any]) -> tuple[list[Any], Any]:
        return unpartitioned(marked, operands)  # devices cannot exchange data inside a kernel

    kernel.defjvp(lambda primals, tangents: jax.jvp(jax.jit(reading_everything), primals, tangents))
    return kernel


def _is_native(jaxpr: Jaxpr) -> bool:
    for equation in jaxpr.eqns:
        if equation.primitive.name not in _NATIVE or _is_library_reduction(equation):
            return False
        parameters = equation.params
        if parameters.get("branches_platforms"):
            # A choice by device: only the CPU's branch will be compiled.
            branches = zip(parameters["branches"], parameters["branches_platforms"], strict=True)
            parameters = {"cpu": next(branch for branch, on in branches if on is None or "cpu" in on)}
        for inner in jax.tree.leaves(parameters, is_leaf=lambda value: isinstance(value, Jaxpr | ClosedJaxpr)):
            inner = inner.jaxpr if isinstance(inner, ClosedJaxpr) else inner
            if isinstance(inner, Jaxpr) and not _is_native(inner):
                return False
    return True


def _is_library_reduction(equation: JaxprEqn) -> bool:
    """XLA hands large reductions of floats to a library, which a marked call cannot reach."""
    if equation.primitive.name not in ("reduce_sum", "reduce_max", "reduce_min"):
        return False
    operand: Any = equation.invars[0].aval
    return operand.size >= _LIBRARY_REDUCTION_SIZE and np.issubdtype(operand.dtype, np.floating)
