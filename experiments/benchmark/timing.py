"""Time one contender in processes of its own, so that its first call is cold and its peak memory is its own.

A contender is a function that sets up and returns `run(seed) -> array`. Imports and set-up are not timed.
"""

import contextlib
import importlib
import json
import os
import resource
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from experiments.common import ROOT


@dataclass(frozen=True)
class Timing:
    """Medians in seconds and MB, and the first process's result for each seed."""

    cold: float
    compiled: float
    memory: float
    results: list[np.ndarray]


def measure(
    contender: str, *, runs: int, processes: int = 1, keep: int = 10, cores: Sequence[int] = (), **arguments: Any
) -> Timing | None:
    """Call `module.function` of this package `runs` times in each process. None if its library is not installed.

    A peer that compiles nothing may be run once, and that run then counts as both cold and compiled.
    With `cores`, the process may use only those, counted from 0 among the ones that this may use. That needs Linux.
    """
    reports = []
    for _ in range(processes):
        command = [sys.executable, "-m", __name__, contender, json.dumps(arguments), str(runs), str(keep)]
        with _held_to(cores) if cores else contextlib.nullcontext():
            done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
        if done.returncode and "ModuleNotFoundError" in done.stderr:
            print(f"Skipped {contender}: {done.stderr.splitlines()[-1]}. Install the `benchmark` extra.")
            return None
        if done.returncode:
            raise RuntimeError(f"{contender} failed:\n{done.stderr[-3000:]}")
        reports.append(json.loads(done.stdout.splitlines()[-1]))
    return Timing(
        float(np.median([report["times"][0] for report in reports])),
        float(np.median([seconds for report in reports for seconds in report["times"][1:] or report["times"]])),
        float(np.median([report["memory"] for report in reports])),
        [np.array(result) for result in reports[0]["results"]],
    )


@contextlib.contextmanager
def _held_to(cores: Sequence[int]) -> Iterator[None]:
    """A process that this thread starts in this context inherits the limit."""
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, [sorted(allowed)[k] for k in cores])
    try:
        yield
    finally:
        os.sched_setaffinity(0, allowed)


def _peak_megabytes() -> float:
    if sys.platform == "linux":  # getrusage would count the parent's memory at the fork
        with open("/proc/self/status") as status:
            return next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def _work(contender: str, arguments: str, runs: str, keep: str) -> None:
    module, function = contender.split(".")
    run = getattr(importlib.import_module(f"experiments.benchmark.{module}"), function)(**json.loads(arguments))
    times, results = [], []
    for seed in range(int(runs)):
        began = time.perf_counter()
        result = np.asarray(run(seed))
        times.append(time.perf_counter() - began)
        results += [result.tolist()] * (seed < int(keep))
    print(json.dumps({"times": times, "memory": _peak_megabytes(), "results": results}))


if __name__ == "__main__":
    _work(*sys.argv[1:])
