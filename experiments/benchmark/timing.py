"""Time one contender in processes of its own, so that its first call is cold and its peak memory is its own.

A contender is a function that sets up and returns `run(seed) -> array`. Imports and set-up are not timed.
"""

import contextlib
import importlib
import itertools
import json
import os
import resource
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from subprocess import PIPE
from typing import Any, NamedTuple

import numpy as np

from experiments.common import ROOT

_REPORT = "timing: "


@dataclass(frozen=True)
class Timing:
    """Medians in seconds and MB, and the first process's result for each seed."""

    cold: float
    compiled: float
    memory: float
    results: list[np.ndarray]


class Entry(NamedTuple):
    """`module.function` of this package, and its arguments.

    With `cores`, its process may use only those, counted from 0 among the ones that this may use. That needs Linux.
    """

    contender: str
    arguments: dict[str, Any]
    cores: Sequence[int] = ()


def measure(
    contender: str, *, runs: int, processes: int = 1, keep: int = 10, cores: Sequence[int] = (), **arguments: Any
) -> Timing | None:
    """Call a contender `runs` times in each process. None if its library is not installed.

    A peer that compiles nothing may be run once, and that run then counts as both cold and compiled.
    """
    entry = Entry(contender, arguments, cores)
    found = [in_turns([[entry]], turns=1, runs=runs - 1, keep=keep)[0][0] for _ in range(processes)]
    if not (timings := [timing for timing in found if timing]):
        return None
    cold, compiled, memory = np.median([(each.cold, each.compiled, each.memory) for each in timings], axis=0)
    return Timing(cold, compiled, memory, timings[0].results)


def in_turns(teams: Sequence[Sequence[Entry]], *, turns: int, runs: int, keep: int = 1) -> list[list[Timing | None]]:
    """After a cold call, the teams take turns of `runs` calls. The members of a team work at the same time.

    A shared host changes its speed within seconds. With short turns, all teams meet the same changes.
    """
    with contextlib.ExitStack() as stack:
        workers = [[stack.enter_context(_Worker(entry, keep)) for entry in team] for team in teams]
        for team in workers * turns:
            for worker in team:
                worker.ask(runs)
            for worker in team:
                worker.wait()
        return [[worker.timing() for worker in team] for team in workers]


class _Worker(contextlib.AbstractContextManager["_Worker"]):
    """A contender's process, which has made its cold call and waits to be asked for more."""

    def __init__(self, entry: Entry, keep: int) -> None:
        self._name, self._installed = entry.contender, True
        self._reports: list[dict[str, Any]] = []
        command = [sys.executable, "-m", __name__, entry.contender, json.dumps(entry.arguments), str(keep)]
        with _held_to(entry.cores) if entry.cores else contextlib.nullcontext():
            self._process: Any = subprocess.Popen(command, cwd=ROOT, stdin=PIPE, stdout=PIPE, text=True)
        self.wait()

    def ask(self, runs: int) -> None:
        if self._installed:
            print(runs, file=self._process.stdin, flush=True)

    def wait(self) -> None:
        if not self._installed:
            return
        # A peer may print lines of its own.
        line = next((line for line in self._process.stdout if line.startswith(_REPORT)), None)
        if line is None:
            raise RuntimeError(f"{self._name} failed. Its error is above.")
        self._reports.append(json.loads(line.removeprefix(_REPORT)))
        if missing := self._reports[-1].get("missing"):
            print(f"Skipped {self._name}: {missing}. Install the `benchmark` extra.")
            self._installed = False

    def timing(self) -> Timing | None:
        if not self._installed:
            return None
        times, results = ([each for report in self._reports for each in report[key]] for key in ("times", "results"))
        compiled = float(np.median(times[1:] or times))
        return Timing(times[0], compiled, self._reports[-1]["memory"], [*map(np.array, results)])

    def __exit__(self, *_: object) -> None:
        self._process.communicate()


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


def _work(contender: str, arguments: str, keep: str) -> None:
    """Make one call, and then as many as each line of the input asks for."""
    module, function = contender.split(".")
    try:
        run = getattr(importlib.import_module(f"experiments.benchmark.{module}"), function)(**json.loads(arguments))
        seeds = itertools.count()
        for runs in itertools.chain([1], map(int, sys.stdin)):
            times, results = [], []
            for seed in itertools.islice(seeds, runs):
                began = time.perf_counter()
                result = np.asarray(run(seed))
                times.append(time.perf_counter() - began)
                if seed < int(keep):
                    results.append(result.tolist())
            _report(times=times, memory=_peak_megabytes(), results=results)
    except ModuleNotFoundError as error:
        _report(missing=str(error))


def _report(**values: Any) -> None:
    print(f"\n{_REPORT}{json.dumps(values)}", flush=True)


if __name__ == "__main__":
    _work(*sys.argv[1:])
