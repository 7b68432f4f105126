"""An estimate of a generation's time on a card, from counts alone, and how a real device compares with it."""

import dataclasses
from typing import NamedTuple

import jax

from experiments.gpu import card, launches
from experiments.gpu.cases import MAIN, SEEDS, Case
from jaxres.runner.ensembles.execution import Resources, execute

# Assumed, and not measured: the least and the most microseconds for a small kernel, and for a wait of the host.
LAUNCH, WAIT = (3, 8), (10, 30)


class Counts(NamedTuple):
    """A generation's launches with one trip of each loop, those with all trips, and its waits."""

    launches: int
    with_trips: int
    waits: int

    def milliseconds(self) -> list[float]:
        """The least and the most that they would take. Kernels with much arithmetic add to it."""
        return [
            (self.with_trips * launch + self.waits * wait) / 1000 for launch, wait in zip(LAUNCH, WAIT, strict=True)
        ]


# As docs/gpu.md gives them. Trips and waits are those of the worst generation that was counted.
RECORDED = {
    "demo:auto": Counts(409, 453, 9),
    "dez:auto": Counts(846, 909, 10),
    "feitsui:mmga": Counts(454, 455, 3),
    "planning:tv-mopso": Counts(103, 194, 8),
}


def compared(case: Case, recorded: Counts, device: jax.Device, seeds: int, generations: int) -> str:
    """A line that sets this device's launches and time beside the recorded count and its estimate."""
    plan = dataclasses.replace(case.plan(seeds), generations=generations)
    counted = launches.of_a_generation(card.lowered(plan, device).compile().as_text()).with_one_trip
    taken = 1000 * execute(plan, Resources([device], width=seeds)).seconds["search"] / generations
    least, most = recorded.milliseconds()
    verdict = (
        "within it" if least <= taken <= most else "faster" if taken < least else f"{taken / most:.1f} times its top"
    )
    budget = "within" if counted <= case.launches else "OVER"
    return (
        f"{case.name}: {counted:,} launches (recorded: {recorded.launches:,}; {budget} the budget of {case.launches:,})"
        f". {taken:.1f} ms (estimated: {least:.1f} to {most:.1f}; {verdict})."
    )


def compare_with(device: jax.Device, quick: bool) -> None:
    """Print those lines for the main cases, or for one if it is to be `quick`."""
    if device.platform != "gpu":
        print("JAX finds no GPU, so there is nothing to compare with the counts and the estimate of docs/gpu.md.")
        return
    print(f"One generation of {SEEDS} seeds on this {device.device_kind}, beside docs/gpu.md:")
    for case in MAIN[-1:] if quick else MAIN:
        print(compared(case, RECORDED[case.name], device, SEEDS, generations=200), flush=True)
