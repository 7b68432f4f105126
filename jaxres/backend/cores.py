"""Sharing a batch among a CPU's cores. XLA runs a compiled loop on one core, so the sharing is done with threads."""

import functools
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import jax
import numpy as np
from jax import Array

from jaxres.backend.tracing import is_tracing

_ROWS_A_CORE = 256


def cpu_cores() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def cores_for(rows: Array) -> int:
    """How many cores the batch is worth. One if anything is being traced, or if it is not on a single CPU device."""
    if len(rows) < 2 * _ROWS_A_CORE or is_tracing():
        return 1
    if [device.platform for device in rows.devices()] != ["cpu"] or jax.default_backend() != "cpu":
        return 1
    return min(cpu_cores(), len(rows) // _ROWS_A_CORE)


def over_cores(compiled: Callable[[Any, Any], tuple[Array, ...]], shared: Any, rows: Array, parts: int) -> list[Array]:
    """`compiled(shared, rows)`, whose outputs have a row for each given, from equal parts that run at once."""
    given, size, x64 = np.asarray(rows), -(-len(rows) // parts), jax.config.read("jax_enable_x64")

    def run(start: int) -> list[np.ndarray]:
        # The last part overlaps the one before, so that all have one shape and one compilation.
        first = min(start, len(given) - size)
        with jax.enable_x64(x64):
            return [np.asarray(output)[start - first :] for output in compiled(shared, given[first : first + size])]

    done = _threads(os.getpid()).map(run, range(0, len(given), size))
    return jax.device_put([np.concatenate(pieces) for pieces in zip(*done, strict=True)])


@functools.cache
def _threads(process: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(cpu_cores(), thread_name_prefix="jaxres")
