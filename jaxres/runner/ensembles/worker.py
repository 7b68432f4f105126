"""One process's share of an ensemble: a queue of runs, with pauses to report, to save and to stop."""

import collections
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor

from jaxres.backend.cores import in_same_context
from jaxres.runner.ensembles.batches import Batch, Shards, Threads, started
from jaxres.runner.ensembles.checkpoint import Runs, reported

PAUSE_SECONDS = 0.25
CHECKPOINT_SECONDS = 5.0
# By default, saves are at least this many times as far apart as they take.
CHECKPOINT_SPACING = 40


class Worker:
    """Runs `share`, going on from the states in `running`. Each of the executor's slots takes a batch when it is free.

    Args:
        save: `save(newly finished, under way)`, or `None` to save nothing.
        every: seconds between saves, or `None` for the default.
    """

    def __init__(
        self,
        executor: Threads | Shards,
        share: Sequence[int],
        running: Runs,
        save: Callable[[Runs, Runs], None] | None,
        every: float | None,
    ) -> None:
        self.executor, self.share, self.generations = executor, share, executor.plan.generations
        self.finished: Runs = {}
        self.seconds = {"compile": 0.0, "search": 0.0, "checkpoints": 0.0}
        self._waiting = {member: running[member] for member in share if member in running}
        self._fresh = collections.deque(member for member in share if member not in running)
        self._batches: list[Batch | None] = [None] * executor.slots
        self._strides = [1] * executor.slots
        self._paces = [0.0] * executor.slots  # seconds a generation
        self._lock = threading.Lock()
        self._unsaved: Runs = {}
        self._save, self._every = save, every
        self._interval = CHECKPOINT_SECONDS if every is None else every
        self._save_due = 0.0

    def work(self, progress: Callable[[float], None], should_stop: Callable[[], object]) -> None:
        """Run to the end, or until `should_stop`. `progress` is told the share that is done. Saves on the way out."""
        for _ in self._pauses():
            try:
                progress(self._share_done())
            except BaseException:
                self.save()
                raise
            if should_stop():
                break
            if time.monotonic() >= self._save_due:
                self.save()
        self.save()

    def running(self) -> Runs:
        """The members that have begun and not finished."""
        under_way = (self.executor.fetch(batch).items() for batch in self._batches if batch)
        return self._waiting | {member: run for runs in under_way for member, run in runs}

    def save(self) -> None:
        began = time.monotonic()
        if self._save:
            self._save(self._unsaved, self.running())
        self._unsaved = {}
        took = time.monotonic() - began
        self.seconds["checkpoints"] += took
        self._save_due = began + took + max(self._interval, CHECKPOINT_SPACING * took * (self._every is None))

    def _pauses(self) -> Iterator[None]:
        """Let every slot work for about `PAUSE_SECONDS`, again and again."""
        if not self.share:
            return
        began = time.monotonic()
        self.executor.compile()
        self.seconds["compile"] = time.monotonic() - began
        self._save_due = time.monotonic() + self._interval
        with ThreadPoolExecutor(self.executor.slots) as pool:
            while len(self.finished) < len(self.share):
                began = time.monotonic()
                for slot in range(self.executor.slots):
                    self._fill(slot)
                first, *others = [slot for slot, batch in enumerate(self._batches) if batch]
                # The first pause comes at once, so that a progress bar appears.
                until = began + min(PAUSE_SECONDS, self._interval) * bool(self.seconds["search"])
                working = [pool.submit(in_same_context(self._work), slot, until) for slot in others]
                self._work(first, until)
                for each in working:
                    each.result()
                self.seconds["search"] += time.monotonic() - began
                yield

    def _work(self, slot: int, until: float) -> None:
        """At least one generation, and as many more as fit before the time `until`."""
        while batch := self._fill(slot):
            began, pace = time.monotonic(), self._paces[slot]
            # Until a run has been seen whole, its later generations may be much slower than its first.
            longest = self.generations if self.finished else -(-self.generations // 10)
            fitting = int((until - began) / pace) if pace else 1
            step = max(1, min(fitting, 8 * self._strides[slot], longest, self.generations - batch.generation))
            busy = max(1, sum(each is not None for each in self._batches))
            self._batches[slot] = batch = self.executor.advance(slot, batch, batch.generation + step, busy)
            self._paces[slot] = max(time.monotonic() - began, 1e-9) / step
            self._strides[slot] = max(step, self._strides[slot])
            if batch.generation == self.generations:
                self._collect(slot, batch)
            if time.monotonic() + self._paces[slot] > until:
                return

    def _fill(self, slot: int) -> Batch | None:
        """The slot's batch. If it has none, it takes the runs that are furthest on, or else new ones."""
        if self._batches[slot] is not None:
            return self._batches[slot]
        size = self.executor.count
        with self._lock:
            furthest = max((run.generation for run in self._waiting.values()), default=None)
            members = [member for member, run in self._waiting.items() if run.generation == furthest][:size]
            runs = [self._waiting.pop(member) for member in members]
            members = members or [self._fresh.popleft() for _ in range(min(size, len(self._fresh)))]
        if members:
            runs = runs or [started(self.executor.plan, member) for member in members]
            self._batches[slot] = self.executor.load(members, runs)
        return self._batches[slot]

    def _collect(self, slot: int, batch: Batch) -> None:
        runs = self.executor.fetch(batch, reported)
        with self._lock:
            self.finished |= runs
            self._unsaved |= runs
            self._batches[slot] = None

    def _share_done(self) -> float:
        generations = sum(int(run.generation) for run in self._waiting.values())
        generations += sum(batch.generation * len(batch.members) for batch in self._batches if batch)
        return (len(self.finished) + generations / self.generations) / len(self.share)
