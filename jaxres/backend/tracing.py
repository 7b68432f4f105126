"""Telling a plain call from one under a JAX transformation, and measuring a traced program."""

import functools
from concurrent.futures import ThreadPoolExecutor

from jax.extend.core import Jaxpr, get_opaque_trace_state, jaxprs_in_params


def is_tracing() -> bool:
    """Whether the caller runs under `jit`, `grad`, `vmap` or the like.

    Looking for tracers among the arguments is not enough, since a function can hold one in its closure.
    """
    return get_opaque_trace_state() != _plain_state()


@functools.cache
def _plain_state() -> object:
    with ThreadPoolExecutor(1) as pool:  # a new thread is under no transformation
        return pool.submit(get_opaque_trace_state).result()


def operation_count(jaxpr: Jaxpr) -> int:
    """How many operations a program runs one after another, whatever their sizes. A `while` counts once."""
    total = 0
    for equation in jaxpr.eqns:
        inner = [operation_count(each) for each in jaxprs_in_params(equation.params)]
        total += equation.params.get("length", 1) * max(inner) if inner else 1
    return total
