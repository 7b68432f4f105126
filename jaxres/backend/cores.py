"""Sharing a batch among a CPU's cores. XLA runs a compiled loop on one core, so the sharing is done with threads.

How a batch is divided follows from the problem alone, and every piece is run by the same compiled loop. The number of
cores therefore cannot change a bit of the result.
"""

import functools
import os
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import Any, Protocol, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxres.backend.devices import on
from jaxres.backend.kernels import branch
from jaxres.backend.memory import default_device
from jaxres.backend.numerics import with_row

T = TypeVar("T")
_helpers = threading.local()


class Division(Protocol):
    """A batch of decision vectors `xs` for the function `fn`, cut into pieces of one shape."""

    @property
    def pieces(self) -> int:
        """How many there are."""

    def piece(self, fn: Any, xs: Array, number: Array) -> Array:
        """The work of one piece."""

    def joined(self, fn: Any, xs: Array, pieces: Array) -> tuple[Array, Array]:
        """The objectives and the constraints of each row, from all pieces."""


def cpu_cores() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def some_pieces(piece: Callable[[Array], Array], count: int, first: Array, end: Array) -> Array:
    """A row for each of `count` pieces, of which those from `first` to before `end` are filled."""
    piece = jax.jit(piece)
    shape = jax.eval_shape(piece, first)
    blank = jnp.zeros((count, *shape.shape), shape.dtype)
    return jax.lax.fori_loop(first, end, lambda k, done: with_row(done, k, piece(k)), blank)


def all_pieces(some: Callable[[Array, Array], Array], count: int, cores: int) -> Array:
    """Every piece, from a call `some(first, end)` of `some_pieces` for each core. It does not wait for the work."""
    parts = min(cores, count)
    ends = _ends_on(default_device(), count, parts)
    if parts == 1:
        return some(*ends)
    # The programs that one thread starts run one after another, so each part is started by a thread of its own.
    start = in_same_context(some)
    others = [_helper(k).submit(start, *own) for k, own in enumerate(pairwise(ends[1:]))]
    return _merged([some(*ends[:2]), *(other.result() for other in others)])


def _ends(count: int, parts: int) -> list[np.int32]:
    return [np.int32(count * k // parts) for k in range(parts + 1)]


@functools.cache
def _ends_on(device: jax.Device, count: int, parts: int) -> list[Array]:
    """Copying a number to a device takes longer than starting a program."""
    return jax.device_put(_ends(count, parts))


@jax.jit
def _merged(parts: list[Array]) -> Array:
    ends = _ends(len(parts[0]), len(parts))
    return jnp.concatenate([part[first:end] for part, (first, end) in zip(parts, pairwise(ends), strict=True)])


def in_same_context(function: Callable[..., T]) -> Callable[..., T]:
    """`function` for another thread, which would not inherit the precision, the device or the `branch`."""
    x64, device, forms = jax.config.read("jax_enable_x64"), default_device(), branch.value

    def call(*args: Any) -> T:
        with jax.enable_x64(x64), on(device), branch(forms):
            return function(*args)

    return call


def _helper(number: int) -> ThreadPoolExecutor:
    """A thread that serves only the calling one. A forked process needs new ones."""
    own: dict[Any, ThreadPoolExecutor] = vars(_helpers)
    if (key := (os.getpid(), number)) not in own:
        own[key] = ThreadPoolExecutor(1, thread_name_prefix="jaxres")
    return own[key]
