"""Time jaxres and its peers, check that they agree, and print the tables of docs/performance.md.

Run it on an idle machine, with the `benchmark` extra installed. A peer that is missing is skipped.
"""

import argparse
import os
import platform
from collections.abc import Iterator
from importlib.metadata import version

from experiments.benchmark import sections
from experiments.benchmark.large_systems import large_systems
from experiments.benchmark.waiting import waits
from experiments.common import output_folder

SECTIONS = {
    "simulator": sections.simulator,
    "cascades": sections.cascades,
    "cores": sections.second_core,
    "basins": sections.basins,
    "zdt1": sections.zdt1,
    "reservoirs": sections.reservoirs,
    "scale": sections.scale,
}


def duration(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 0.9995 else f"{seconds * 1000:.3g} ms"


def table(name: str, quick: bool) -> Iterator[str]:
    if name == "large":
        yield "\n## Large systems: two generations from cold\n\n| study | seconds | peak memory |\n|---|--:|--:|"
        yield from (f"| {study} | {seconds:.1f} | {size:,.0f} MB |" for study, seconds, size in large_systems(quick))
        return
    if name == "waiting":
        yield "\n## Waiting\n\n| command | cold | with the cache |\n|---|--:|--:|"
        yield from (
            f"| `{command}` | {duration(cold)} | {duration(cached)} |" for command, cold, cached in waits(quick)
        )
        return
    yield f"\n## {SECTIONS[name].__doc__}\n"
    yield "| work | contender | cold | compiled | ratio | peak memory | result |\n|---|---|--:|--:|--:|--:|--:|"
    previous = None
    for work, contender, timing, ratio, quality in SECTIONS[name](quick):
        shown = "" if ratio is None else f"{ratio:,.0f}x" if ratio >= 100 else f"{ratio:.3g}x"
        cells = [work * (work != previous), contender, duration(timing.cold), duration(timing.compiled), shown]
        yield f"| {' | '.join([*cells, f'{timing.memory:,.0f} MB', quality])} |"
        previous = work


def main() -> None:
    names = [*SECTIONS, "large", "waiting"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", action="append", choices=names, help="run this table, and no other")
    parser.add_argument("--quick", action="store_true", help="small sizes, to see that it runs")
    arguments = parser.parse_args()
    os.environ.pop("JAX_COMPILATION_CACHE_DIR", None)  # a cold call must compile
    os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")  # each contender's process needs the device
    import jax

    software = f"Python {platform.python_version()}, JAX {version('jax')}"
    print(f"{jax.devices()[0].device_kind}, {os.cpu_count()} cores, {software}")
    for name in arguments.only or names:
        with (output_folder("benchmark") / f"{name}.md").open("w") as file:
            for line in table(name, arguments.quick):
                print(line, flush=True)
                print(line, file=file)


if __name__ == "__main__":
    main()
