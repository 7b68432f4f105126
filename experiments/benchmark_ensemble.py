"""Time and memory of a large ensemble: `hirakud` by EM-MOPSO, 100 x 200, through the `jaxres run` command.

    python -m experiments.benchmark_ensemble [--seeds 1000] [--quick]

Each line is a new process, with the compilation cache warm. "Search" is run.json's time in the generation loop, and
"whole" is the command from start to exit, with its tables and its report. Needs Linux, to pin a process to cores.
"""

import argparse
import hashlib
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple


class Measured(NamedTuple):
    whole: float
    search: float
    checkpoints: float
    gigabytes: float
    front: str


def measure(label: str, search: list[str], seeds: int, cores: list[int]) -> Measured:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "jaxres.cli", "run", *search, "--seeds", str(seeds), "--out", folder]
        began = time.perf_counter()
        process = subprocess.Popen(
            command, stdout=subprocess.DEVNULL, preexec_fn=lambda: os.sched_setaffinity(0, cores)
        )
        _, status, usage = os.wait4(process.pid, 0)
        whole, process.returncode = time.perf_counter() - began, os.waitstatus_to_exitcode(status)
        if process.returncode:
            sys.exit(f"This failed: {' '.join(command)}")
        timings = json.loads(Path(folder, "run.json").read_text())["timings"]
        front = hashlib.sha256(Path(folder, "front.csv").read_bytes()).hexdigest()
    measured = Measured(whole, timings["search"], timings["checkpoints"], usage.ru_maxrss * 1024 / 1e9, front)
    if label:
        figures = "".join(f"{figure:13.2f}" for figure in (*measured[:4], 1000 * measured.search / seeds))
        print(f"{label:12}{seeds:6}{len(cores):6}{figures}", flush=True)
    return measured


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seeds", type=int, default=1000)
    parser.add_argument("--case", default="hirakud")
    parser.add_argument("--quick", action="store_true", help="16 short seeds, to see that it runs")
    arguments = parser.parse_args()
    seeds, generations = (16, "20") if arguments.quick else (arguments.seeds, "200")
    search = [arguments.case, "--algorithm", "em-mopso", "--population", "100", "--generations", generations]
    cores, quarter = sorted(os.sched_getaffinity(0))[:2], max(2, seeds // 4)

    for used in (cores, cores[:1]):
        measure("", search, 2, used)
    headings = ("whole s", "search s", "saving s", "peak GB", "ms a seed")
    print(f"{'':12}{'seeds':>6}{'cores':>6}" + "".join(f"{heading:>13}" for heading in headings))
    serial = measure("one core", search, quarter, cores[:1])
    part = measure("a quarter", search, quarter, cores)
    full = measure("all", search, seeds, cores)

    print(f"\nPeak memory of {seeds:,} seeds: {full.gigabytes:.2f} GB (aim: under 2)")
    growth = [(a / seeds) / (b / quarter) for a, b in ((full.search, part.search), (full.whole, part.whole))]
    print(f"Time a seed, all against a quarter: search {growth[0]:.2f}, whole {growth[1]:.2f} (linear: 1)")
    gains = serial.search / part.search, serial.whole / part.whole
    print(f"{len(cores)} cores against one: search {gains[0]:.2f}x, whole {gains[1]:.2f}x (aim on a CPU: 1.7x)")
    print(f"Checkpoints: {full.checkpoints / full.search:.2%} of the search (aim: under 5%)")
    print(f"The same front.csv on one core and on {len(cores)}: {serial.front == part.front}")
    sys.exit(serial.front != part.front)


if __name__ == "__main__":
    main()
