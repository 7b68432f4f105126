"""One process's share of an ensemble: batch after batch, with pauses to report, to save and to stop."""

import time
from collections.abc import Callable, Iterator, Sequence

from jaxres.runner.ensembles.batches import Batch, Shards, Threads, started
from jaxres.runner.ensembles.checkpoint import Runs, reported

PAUSE_SECONDS = 0.25
CHECKPOINT_SECONDS = 5.0
# By default, saves are at least this many times as far apart as they take.
CHECKPOINT_SPACING = 40


class Worker:
    """Runs `share`, going on from the states in `running`.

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
        self._batch: Batch | None = None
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
        return self._waiting | (self.executor.fetch(self._batch) if self._batch else {})

    def save(self) -> None:
        began = time.monotonic()
        if self._save:
            self._save(self._unsaved, self.running())
        self._unsaved = {}
        took = time.monotonic() - began
        self.seconds["checkpoints"] += took
        self._save_due = began + took + max(self._interval, CHECKPOINT_SPACING * took * (self._every is None))

    def _pauses(self) -> Iterator[None]:
        """Advance by as many generations as take about `PAUSE_SECONDS`, again and again."""
        stride, began = 1, time.monotonic()
        for batch in self._batches():
            if not self.seconds["compile"]:
                self.executor.advance(batch, batch.generation)
                self.seconds["compile"] = time.monotonic() - began
                began = time.monotonic()
                self._save_due = began + self._interval
            while batch.generation < self.generations:
                # Until a run has been seen whole, its later generations may be much slower than its first.
                longest = self.generations if self.finished else -(-self.generations // 10)
                step = min(stride, longest, self.generations - batch.generation)
                self._batch = batch = self.executor.advance(batch, batch.generation + step)
                if batch.generation == self.generations:
                    self._collect(batch)
                took = time.monotonic() - began
                self.seconds["search"] += took
                fitting = int(step * min(PAUSE_SECONDS, self._interval) / max(took, 1e-6))
                stride = max(1, min(fitting, 8 * stride, self.generations))
                yield
                began = time.monotonic()

    def _batches(self) -> Iterator[Batch]:
        fresh, size = [member for member in self.share if member not in self._waiting], self.executor.count
        while self._waiting:
            furthest = max(run.generation for run in self._waiting.values())
            members = [member for member, run in self._waiting.items() if run.generation == furthest][:size]
            yield self.executor.load(members, [self._waiting.pop(member) for member in members])
        for first in range(0, len(fresh), size):
            members = fresh[first : first + size]
            yield self.executor.load(members, [started(self.executor.plan, member) for member in members])

    def _collect(self, batch: Batch) -> None:
        runs = self.executor.fetch(batch, reported)
        self.finished |= runs
        self._unsaved |= runs
        self._batch = None

    def _share_done(self) -> float:
        generations = sum(int(run.generation) for run in self._waiting.values())
        generations += self._batch.generation * len(self._batch.members) if self._batch else 0
        return (len(self.finished) + generations / self.generations) / len(self.share)
