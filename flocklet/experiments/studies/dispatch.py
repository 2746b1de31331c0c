"""Keeping a running Ray's workers busy with batches, and storing what they send back."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from time import monotonic
from typing import Any

import ray
from ray import exceptions

from flocklet.engines.hosts import Host, HostLostError
from flocklet.experiments.run_spec import RunSpec
from flocklet.experiments.studies.batch import Failure, Outcome
from flocklet.experiments.studies.host_work import Batch
from flocklet.experiments.studies.monitor import Death
from flocklet.experiments.studies.pending import PendingBatches
from flocklet.experiments.studies.progress import SweepProgress
from flocklet.experiments.studies.run_queue import TRIES, RunQueue
from flocklet.results.failed_output import keep_output
from flocklet.results.writer import FolderWriter
from flocklet.runtime.errors import RunError

_LOSSES = (
    exceptions.WorkerCrashedError,
    exceptions.NodeDiedError,
    exceptions.LocalRayletDiedError,
    exceptions.ObjectLostError,
    exceptions.OutOfMemoryError,
    HostLostError,
)
_GIVEN_UP = (
    f"its worker died {TRIES} times. Check that the policy does not crash its process, and that "
    "memory does not run out."
)
_WATCH_SECONDS = 0.5


class Dispatcher:
    """Ends each run of the queue once: as stored, or as failed."""

    def __init__(
        self, queue: RunQueue, pending: PendingBatches, folder: FolderWriter, status: SweepProgress
    ) -> None:
        self._queue, self._pending, self._folder, self._status = queue, pending, folder, status

    def run(self) -> None:
        """Do the whole queue."""
        pending, status = self._pending, self._status
        try:
            while self._queue or pending:
                pending.watch()
                status.watch(pending.running())
                status.log_periodically()
                until = monotonic() + _WATCH_SECONDS
                while pending and (left := until - monotonic()) > 0:
                    if batch := pending.take_answered(left):
                        (self._judge if batch.has_died else self._receive)(batch)
        except exceptions.RayError as error:
            raise _explained(error) from error
        except (KeyboardInterrupt, SystemExit):
            status.interrupted(pending.running())
            raise
        finally:
            with suppress(exceptions.RayError):
                pending.close()

    def _receive(self, batch: Batch) -> None:
        try:
            outcomes = ray.get(batch.answer)
        except exceptions.TaskUnschedulableError:
            self._pending.take_back_refused(batch)
            return
        except _LOSSES:
            self._pending.ask_about_death(batch)
            return
        self._queue.answered(batch.runs, len(outcomes))
        self._pending.fill()  # Before writing, so that no worker waits for the disk.
        for run, outcome in zip(batch.runs, outcomes, strict=False):
            self._store(run, outcome, batch.work.host)

    def _judge(self, batch: Batch) -> None:
        """Blame the run in which a worker died, and give its batch-mates another turn."""
        death: Death | None
        try:
            death = ray.get(batch.answer)
        except exceptions.ActorUnschedulableError:
            self._pending.take_back_refused(batch)
            return
        except exceptions.RayError:
            death = None
        if death is None:
            self._lose(batch.runs, batch.work.host)
            return
        run = batch.runs[death.run]
        self._queue.put_back([other for other in batch.runs if other is not run])
        if death.is_final or self._queue.lost([run]):
            self._fail(run, Failure(death.cause or _GIVEN_UP, death.output))

    def _store(self, run: RunSpec, outcome: Outcome, host: Host) -> None:
        if isinstance(outcome, Failure):
            self._fail(run, outcome)
            return
        try:
            with self._folder.new_run(run.name) as store:
                outcome.files.unpack(store, partial(self._fetch, host))
        except _LOSSES:
            self._lose([run], host)
        else:
            self._status.finish(run, outcome.seconds)

    def _fetch(self, host: Host, piece: Any) -> bytes:
        """The pieces of a large run stay on its host until they are fetched."""
        while True:
            with suppress(exceptions.GetTimeoutError):
                return bytes(ray.get(piece, timeout=_WATCH_SECONDS))
            if self._pending.is_lost(host):
                raise HostLostError

    def _lose(self, runs: Sequence[RunSpec], host: Host) -> None:
        if self._pending.is_lost(host):
            self._queue.put_back(runs)
            return
        for run in self._queue.lost(runs):
            self._fail(run, Failure(_GIVEN_UP, b""))

    def _fail(self, run: RunSpec, failure: Failure) -> None:
        keep_output(self._folder.path, run.name, failure.output)
        self._status.fail(run, failure.error)


def _explained(error: Exception) -> RunError:
    if isinstance(cause := getattr(error, "cause", error), RunError):
        return RunError(f"{cause} The finished runs are kept.")
    lines = str(cause or error).strip().splitlines() or [repr(error)]
    return RunError(
        f"A worker cannot do runs: {lines[-1]}. Check that every node has the same Flocklet as "
        "this one. The finished runs are kept."
    )
