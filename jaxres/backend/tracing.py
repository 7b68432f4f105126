"""Telling a plain call from one under a JAX transformation."""

import functools
from concurrent.futures import ThreadPoolExecutor

from jax.extend.core import get_opaque_trace_state


def is_tracing() -> bool:
    """Whether the caller runs under `jit`, `grad`, `vmap` or the like.

    Looking for tracers among the arguments is not enough, since a function can hold one in its closure.
    """
    return get_opaque_trace_state() != _plain_state()


@functools.cache
def _plain_state() -> object:
    with ThreadPoolExecutor(1) as pool:  # a new thread is under no transformation
        return pool.submit(get_opaque_trace_state).result()
