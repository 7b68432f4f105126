"""One case's figures beside its budgets."""

import re
import tempfile
import time
from pathlib import Path
from statistics import fmean

from experiments.gpu import card, launches
from experiments.gpu.cases import WAITS, Case
from experiments.gpu.trips import trips_by_generation


def examined(case: Case, samples: list[list[int]]) -> tuple[str, list[str]]:
    """A case's lines of the table, and the budgets that it breaks."""
    plan, began = case.plan(), time.monotonic()
    with tempfile.TemporaryDirectory() as dump:
        compiled = card.lowered(plan, card.described_card()).compile({"xla_dump_to": dump})
        (schedule,) = (path.read_text() for path in Path(dump).glob("*thunk_sequence_after_thunk_passes.txt"))
    seconds = time.monotonic() - began
    one_graph = re.findall(r"^\d+: (\w+)", schedule, re.MULTILINE) == ["kCommandBuffer"]
    counted = launches.of_a_generation(compiled.as_text())
    figures = {
        "launches": (counted.with_one_trip, case.launches),
        "loops and branches": (len(counted.loops) + counted.branches, case.loops),
        "MB": (round(compiled.memory_analysis().temp_size_in_bytes / 1e6), case.megabytes),
    }
    text = f"{case.name:26}" + "".join(f"{f'{figure:,} / {most:,}':>20}" for figure, most in figures.values())
    text += f"{'yes' if one_graph else 'no':>12}{seconds:12.0f}"
    for seeds, until in samples:
        trips = trips_by_generation(case.plan(seeds), min(until, plan.generations))
        waits, with_trips = [*map(counted.waits, trips)], [*map(counted.with_trips, trips)]
        text += (
            f"\n    {seeds} seeds, {len(trips)} generations: {fmean(with_trips):,.0f} launches with their trips "
            f"(at most {max(with_trips):,}), and {fmean(waits):.1f} waits (at most {max(waits)})"
        )
        figures[f"waits with {seeds} seeds"] = (max(waits), WAITS)
    broken = [f"{figure:,} {what}, against {most:,}" for what, (figure, most) in figures.items() if figure > most]
    return text, [f"{case.name}: {fault}" for fault in broken + ["no single CUDA graph"] * (case.one_graph > one_graph)]
