"""Keeping a running Ray's workers busy with batches, and storing what they send back."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from time import monotonic
from typing import Any

import ray
from ray import exceptions

from flocklet.engines.worker_setup import THIS_FLOCKLET
from flocklet.errors import RunError
from flocklet.experiments.run_spec import RunSpec
from flocklet.experiments.studies.batch import Outcome, Task, run_batch
from flocklet.experiments.studies.crowd_cache import CachedCrowd
from flocklet.experiments.studies.progress import SweepProgress
from flocklet.experiments.studies.run_queue import TRIES, RunQueue
from flocklet.results.folder import FolderWriter

_LOSSES = (
    exceptions.WorkerCrashedError,
    exceptions.NodeDiedError,
    exceptions.LocalRayletDiedError,
    exceptions.ObjectLostError,
    exceptions.OutOfMemoryError,
)
_GIVEN_UP = (
    f"its worker died {TRIES} times. Check that the policy does not crash its process, and that "
    "memory does not run out."
)
_RECOUNT_SECONDS = 5.0
_CROWDS_KEPT = 4

# Ray would retry a batch whole, so one run that kills its worker would fail its batch-mates too.
_remote_batch: Any = ray.remote(num_cpus=1, max_retries=0)(run_batch)


class Dispatcher:
    """Has a bounded number of batches pending, however large the study is."""

    def __init__(
        self,
        queue: RunQueue,
        policies: Mapping[str, bytes],
        folder: FolderWriter,
        status: SweepProgress,
    ) -> None:
        self._queue, self._folder, self._status = queue, folder, status
        self._policies = ray.put(policies)
        self._crowd: Any = lru_cache(_CROWDS_KEPT)(_put)
        self._pending: dict[Any, list[RunSpec]] = {}

    def run(self, workers: int | None) -> None:
        """Do the whole queue on at most `workers` CPUs, or on all that the cluster has."""
        limit, counted = self._limit(workers), monotonic()
        try:
            while self._fill(limit):
                # In the order in which they were sent, so that no finished batch waits for long.
                for answer in ray.wait(list(self._pending), timeout=1)[0]:
                    self._receive(answer, limit)
                self._status.log_periodically()
                if monotonic() - counted > _RECOUNT_SECONDS:
                    limit, counted = self._limit(workers), monotonic()
        except exceptions.RayError as error:
            if isinstance(explained := getattr(error, "cause", None), RunError):
                raise RunError(f"{explained} The finished runs are kept.") from None
            cause = str(getattr(error, "cause", error)).strip().splitlines() or [repr(error)]
            raise RunError(
                f"A worker cannot do runs: {cause[-1]}. Check that every node has the same "
                "Flocklet as this one. The finished runs are kept."
            ) from error
        finally:
            for answer in self._pending:
                with suppress(exceptions.RayError):
                    ray.cancel(answer, force=True)

    def _limit(self, workers: int | None) -> int:
        """Queue a second batch for each CPU, unless more CPUs than `workers` would then start."""
        cpus = int(ray.cluster_resources().get("CPU", 0))
        if not cpus:
            self._status.say_once("The cluster has no CPUs yet. Waiting for a node to join.")
        if workers is None:
            return 2 * max(cpus, 1)
        return 2 * workers if cpus == workers else workers

    def _fill(self, limit: int) -> bool:
        """Send batches up to the limit, and tell whether any is pending."""
        while len(self._pending) < limit and (batch := self._queue.take(limit)):
            crowd = self._crowd(batch[0].case.crowd)
            answer = _remote_batch.remote(THIS_FLOCKLET, self._policies, crowd, _tasks(batch))
            self._pending[answer] = batch
        return bool(self._pending)

    def _receive(self, answer: Any, limit: int) -> None:
        batch = self._pending.pop(answer)
        try:
            outcomes = ray.get(answer)
        except _LOSSES:
            self._lose(batch)
            return
        self._queue.answered(batch, len(outcomes))
        self._fill(limit)  # Before writing, so that no worker waits for the disk.
        for run, outcome in zip(batch, outcomes, strict=False):
            self._store(run, outcome)

    def _store(self, run: RunSpec, outcome: Outcome) -> None:
        if isinstance(outcome, str):
            self._status.fail(run, outcome)
            return
        try:
            with self._folder.new_run(run.name) as store:
                outcome.unpack(store)
        except _LOSSES:  # The pieces of a large run stay on its node until they are fetched.
            self._lose([run])
        else:
            self._status.finish()

    def _lose(self, batch: Sequence[RunSpec]) -> None:
        for run in self._queue.lost(batch):
            self._status.fail(run, _GIVEN_UP)


def _put(crowd: CachedCrowd | None) -> Any:
    return None if crowd is None else ray.put(crowd.whole())


def _tasks(batch: Sequence[RunSpec]) -> list[Task]:
    cases = {id(run.case): run.case for run in batch}
    bare = {number: replace(case, crowd=None) for number, case in cases.items()}
    return [Task(bare[id(run.case)], run.policy.name, run.seed, run.metrics_only) for run in batch]
