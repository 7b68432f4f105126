"""Several processes on one ensemble.

Seeds never exchange data, so no collective operation is needed, and none can hang when a machine is lost. The
processes share the checkpoint folder: the first lists the members that remain, each takes its share, and each keeps
a small file up to date to show that it is alive.
"""

import contextlib
import itertools
import json
import os
import threading
import time
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple, Self

from jaxres.errors import InputError
from jaxres.files import atomic

BEAT_SECONDS = 0.5
PATIENCE_SECONDS = 120.0


class ProcessGroup(NamedTuple):
    """This process's number, from 0, and how many there are."""

    process: int = 0
    processes: int = 1


def patience() -> float:
    """The seconds of silence after which a process counts as lost."""
    given = os.environ.get("JAXRES_PATIENCE", PATIENCE_SECONDS)
    try:
        return float(given)
    except ValueError:
        raise InputError(f"JAXRES_PATIENCE is '{given}'. Set it to a number of seconds.") from None


def await_assignment(folder: Path, group: ProcessGroup) -> dict[str, Any]:
    """Wait for the first process's assignment. Until its heartbeat moves, one on disk may be an earlier launch's."""
    first_seen, deadline = _read(folder / "process-0.json"), time.monotonic() + patience()
    while time.monotonic() < deadline:
        beat, assignment = _read(folder / "process-0.json"), _read(folder / "assignment.json")
        if beat and beat != first_seen and not beat["left"] and beat["launch"] == assignment.get("launch"):
            if assignment["processes"] != group.processes:
                raise InputError(f"{folder}: another group of processes is writing to this folder. Wait for it to end.")
            return assignment
        time.sleep(BEAT_SECONDS / 5)
    raise InputError(
        f"{folder}: process 0 did not start work here within {patience():g} s. Read its output, and check that every "
        "machine sees this folder. JAXRES_PATIENCE sets the wait in seconds."
    )


def announce(folder: Path, group: ProcessGroup, **entries: Any) -> dict[str, Any]:
    """Write the assignment that the other processes wait for, with a new name for this launch, and return it."""
    assignment = {"launch": uuid.uuid4().hex, "processes": group.processes, **entries}
    with atomic(folder / "assignment.json") as file:
        json.dump(assignment, file)
    return assignment


class Heartbeat:
    """Within this context a thread shows that the process is alive, and watches for the first process stopping."""

    def __init__(self, folder: Path, group: ProcessGroup, launch: str) -> None:
        self.folder, self.group, self.launch = folder, group, launch
        self.told_to_stop = self.another_stopped = False
        self._state = "working"
        self._leaving = threading.Event()
        self._thread = threading.Thread(target=self._beat, daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._state == "working":
            self._state = "stopped"
        self._leaving.set()
        self._thread.join()

    def settle(self, done: bool) -> None:
        """Say that this process has saved all that it is going to."""
        self._state = "done" if done else "stopped"

    def await_others(self, interrupted: Callable[[], object]) -> list[int]:
        """Wait until every other process has settled or fallen silent. Returns the silent ones."""
        heard: dict[int, tuple[Any, float]] = {
            process: (None, time.monotonic()) for process in range(self.group.processes)
        }
        del heard[self.group.process]
        lost, limit = [], patience()
        # The first process clears the folder, or announces a new assignment, only after it has heard from all.
        while heard and _read(self.folder / "assignment.json").get("launch") == self.launch:
            if interrupted():
                self._state = "stopped"
            for process, (last, since) in list(heard.items()):
                beat = self._last_beat(process)
                if beat.get("state", "working") != "working":
                    self.another_stopped |= beat["state"] == "stopped"
                    del heard[process]
                elif beat != last:
                    heard[process] = (beat, time.monotonic())
                elif time.monotonic() - since > limit:
                    lost.append(process)
                    del heard[process]
            time.sleep(BEAT_SECONDS / 5 if heard else 0)
        return sorted(lost)

    def _last_beat(self, process: int) -> dict[str, Any]:
        beat = _read(self.folder / f"process-{process}.json")
        return beat if beat.get("launch") == self.launch else {}

    def _beat(self) -> None:
        for beat in itertools.count():
            left = self._leaving.is_set()
            # A full disk is for the main thread to report, when it next saves.
            with contextlib.suppress(OSError), atomic(self.folder / f"process-{self.group.process}.json") as file:
                json.dump({"launch": self.launch, "beat": beat, "state": self._state, "left": left}, file)
            if left:
                return
            self.told_to_stop = self._last_beat(0).get("state") == "stopped"
            self._leaving.wait(BEAT_SECONDS)


def _read(path: Path) -> dict[str, Any]:
    try:
        return json.loads(path.read_bytes())
    except (OSError, ValueError):
        return {}
