"""The runs that are still to do, handed out in batches."""

import math
from collections import Counter, deque
from collections.abc import Iterator, Sequence
from itertools import islice

from flocklet.experiments.run_spec import RunSpec

TRIES = 3
_LARGEST_BATCH = 256
_GROWTH = 4


class RunQueue:
    """Draws runs only as they are needed, so its memory does not grow with the study.

    A worker does as much of a batch as fits in its time. Batches grow while they are finished, and
    shrink to what was done when they are not, so nothing has to predict how long a run takes.
    """

    def __init__(self, runs: Iterator[RunSpec], count: int) -> None:
        self._runs, self._waiting = runs, count
        self._next: deque[RunSpec] = deque()
        self._retries: deque[RunSpec] = deque()
        self._losses: Counter[str] = Counter()
        self._size = 1

    def __len__(self) -> int:
        return self._waiting + len(self._retries)

    def take(self, shares: int) -> list[RunSpec]:
        """Return runs that have one crowd, and at most one of `shares` parts of what is left."""
        if self._retries:
            return [self._retries.popleft()]
        size = min(self._size, math.ceil(self._waiting / shares))
        self._next.extend(islice(self._runs, max(size - len(self._next), 0)))
        batch: list[RunSpec] = []
        while self._next and len(batch) < size:
            if batch and self._next[0].case.trace is not batch[0].case.trace:
                break
            batch.append(self._next.popleft())
        self._waiting -= len(batch)
        return batch

    def answered(self, batch: Sequence[RunSpec], done: int) -> None:
        """Take back the runs after the first `done`, for which the worker had no time."""
        self.put_back(batch[done:])
        grown = min(max(self._size, done * _GROWTH), _LARGEST_BATCH)
        self._size = grown if done == len(batch) else done

    def put_back(self, runs: Sequence[RunSpec]) -> None:
        """Take back runs that are not to blame for being unfinished."""
        self._next.extendleft(reversed(runs))
        self._waiting += len(runs)

    def lost(self, batch: Sequence[RunSpec]) -> list[RunSpec]:
        """Take back runs that may have killed a worker, to try each alone. Return any given up."""
        self._losses.update(run.name for run in batch)
        self._retries.extend(run for run in batch if self._losses[run.name] < TRIES)
        return [run for run in batch if self._losses[run.name] >= TRIES]
