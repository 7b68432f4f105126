"""Loops whose length depends on the data, in the form that suits a GPU."""

import functools
from collections.abc import Callable
from typing import TypeVar

import jax
from jax import Array

T = TypeVar("T")


def in_rounds(step: Callable[[T], T], unfinished: Callable[[T], Array], start: T, rounds: int) -> T:
    """Apply `step` while the work is `unfinished`, and ask that only after every so many `rounds`.

    To learn the answer the host must wait for the device, which costs as much as several launches. A step must change
    nothing once the work is finished. The loop has the step's name in a compiled program and in a profile.
    """

    @functools.wraps(step)
    def trip(carry: T) -> T:
        return jax.lax.fori_loop(0, rounds, lambda _, carry: step(carry), carry, unroll=True)

    with jax.named_scope(step.__name__):
        return jax.lax.while_loop(unfinished, trip, start)
