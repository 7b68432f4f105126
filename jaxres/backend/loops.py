"""A long loop of small steps, in the form that suits the device."""

from collections.abc import Callable
from typing import Any, TypeVar

import jax

from jaxres.backend.kernels import branch
from jaxres.backend.tracing import operation_count

Carry = TypeVar("Carry")

# A GPU launches a few kernels for each trip of a loop, whatever their size. So a trip takes several steps, up to about
# this many operations. More would take too long to compile.
_OPERATIONS_A_TRIP, _MOST_STEPS = 6400, 24


def long_scan(step: Callable[[Carry, Any], tuple[Carry, Any]], start: Carry, inputs: Any) -> tuple[Carry, Any]:
    """`jax.lax.scan`. Reverse mode keeps only each step's carry, and works the rest out again."""
    step = jax.checkpoint(step, prevent_cse=False)
    if branch.value != "other":
        return jax.lax.scan(step, start, inputs)
    operations = operation_count(jax.make_jaxpr(step)(start, jax.tree.map(lambda leaf: leaf[0], inputs)).jaxpr)
    most, length = max(1, min(_OPERATIONS_A_TRIP // operations, _MOST_STEPS)), len(jax.tree.leaves(inputs)[0])
    # Steps that are left over are compiled a second time.
    steps = min(range(most // 2 + 1, most + 1), key=lambda steps: (length % steps, -steps))
    return jax.lax.scan(step, start, inputs, unroll=steps)
