"""Counting the trips of the loops that depend on the data, in a real search with the GPU's forms forced on a CPU."""

from collections import Counter
from collections.abc import Callable
from typing import Any
from unittest import mock

import jax

from jaxres.backend.kernels import branch
from jaxres.runner import loop
from jaxres.runner.ensembles.batches import started
from jaxres.runner.ensembles.plan import Plan


def trips_by_generation(plan: Plan, until: int) -> list[dict[str, int]]:
    """For each of the first `until` generations, the trips that the loops of each name take for the whole batch.

    The seeds run one after another here. In a batch, each loop goes on until its slowest seed is done.
    """
    log: list[tuple[str, int]] = []
    while_loop = jax.lax.while_loop

    def counting(goes_on: Callable[[Any], Any], body: Callable[[Any], Any], start: Any) -> Any:
        trips, end = while_loop(lambda both: goes_on(both[1]), lambda both: (both[0] + 1, body(both[1])), (0, start))
        jax.debug.callback(lambda trips: log.append((body.__name__, int(trips))), trips, ordered=True)
        return end

    problem, length = jax.device_put((plan.problem, plan.generations))
    step = jax.jit(lambda run: loop.next_generation(problem, plan.optimizers[0], run, length))
    slowest: list[Counter[tuple[int, str]]] = [Counter() for _ in range(until)]
    jax.clear_caches()  # what was traced before does not count, and what is traced now must not be used again
    try:
        with branch("other"), mock.patch("jax.lax.while_loop", counting):
            for member in range(plan.size):
                run = started(plan, member)
                for most in slowest:  # a seed that has converged goes on too, which can only add trips
                    log.clear()
                    run = step(run)
                    jax.effects_barrier()
                    most |= Counter({(place, name): trips for place, (name, trips) in enumerate(log)})
    finally:
        jax.clear_caches()
    names = {name for name, _ in log}
    return [{name: sum(n for (_, own), n in most.items() if own == name) for name in names} for most in slowest]
