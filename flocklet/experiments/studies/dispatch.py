"""Keeping a running Ray's workers busy with batches, and storing what they send back.

Each batch is sent to one host, and each host has its own limit on pending batches. So a host that
falls silent holds up no other, as it would if Ray chose the places.
"""

import secrets
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache, partial
from itertools import count
from time import monotonic
from typing import Any

import ray
from ray import exceptions

from flocklet.engines.hosts import Host, Hosts
from flocklet.engines.worker_setup import THIS_FLOCKLET
from flocklet.errors import RunError
from flocklet.experiments.run_spec import RunSpec
from flocklet.experiments.studies.batch import Failure, Outcome, Task, run_batch
from flocklet.experiments.studies.crowd_cache import CachedCrowd
from flocklet.experiments.studies.host_work import Batch, HostWork
from flocklet.experiments.studies.monitor import Death
from flocklet.experiments.studies.progress import SweepProgress
from flocklet.experiments.studies.run_queue import TRIES, RunQueue
from flocklet.results.failed_output import keep_output
from flocklet.results.folder import FolderWriter

_LOSSES = (
    exceptions.WorkerCrashedError,
    exceptions.NodeDiedError,
    exceptions.LocalRayletDiedError,
    exceptions.ObjectLostError,
    exceptions.OutOfMemoryError,
    exceptions.TaskUnschedulableError,
)
_GIVEN_UP = (
    f"its worker died {TRIES} times. Check that the policy does not crash its process, and that "
    "memory does not run out."
)
_WATCH_SECONDS = 0.5
_CLOSE_SECONDS = 2.0
_CROWDS_KEPT = 4

# Ray would retry a batch whole, so one run that kills its worker would fail its batch-mates too.
_remote_batch: Any = ray.remote(num_cpus=1, max_retries=0)(run_batch)


class _HostLostError(Exception):
    """A host was lost while a run's files were on their way from it."""


class Dispatcher:
    """Has a bounded number of batches pending, however large the study is."""

    def __init__(
        self,
        queue: RunQueue,
        policies: Mapping[str, bytes],
        folder: FolderWriter,
        status: SweepProgress,
        workers: int | None,
        run_timeout: float | None,
    ) -> None:
        self._queue, self._folder, self._status, self._workers = queue, folder, status, workers
        self._policies = ray.put(policies)
        self._crowd: Any = lru_cache(_CROWDS_KEPT)(_put)
        self._sweep, self._numbers = secrets.token_hex(8), count()
        self._new_work = partial(HostWork, sweep=self._sweep, run_timeout=run_timeout)
        self._hosts = Hosts("Its runs go to the other hosts.")
        self._work: dict[Host, HostWork] = {}
        self._pending: dict[Any, Batch] = {}

    def run(self) -> None:
        """Do the whole queue on at most `workers` CPUs, or on all that the cluster has."""
        try:
            while self._queue or self._pending:
                self._watch()
                until = monotonic() + _WATCH_SECONDS
                while self._pending and (left := until - monotonic()) > 0:
                    # In the order in which they were sent, so that no finished batch waits long.
                    for answer in ray.wait(list(self._pending), timeout=left)[0]:
                        self._receive(self._pending[answer])
        except exceptions.RayError as error:
            raise _explained(error) from error
        except (KeyboardInterrupt, SystemExit):
            self._status.interrupted(self._running())
            raise
        finally:
            with suppress(exceptions.RayError):
                self._close()

    def _watch(self) -> None:
        """Follow the hosts that come and go, and the runs on them."""
        self._follow_hosts()
        if not self._work:
            self._hosts.wait_for_one()
            self._follow_hosts()
        self._fill()
        for work in self._work.values():
            work.poll()
        self._move_waiting_batches()
        self._status.watch(self._running())
        self._status.log_periodically()

    def _follow_hosts(self, at_once: bool = False) -> None:
        self._hosts.update(at_once)
        before = self._work
        self._work = {host: before.get(host) or self._new_work(host) for host in self._hosts.usable}
        for lost in (work for host, work in before.items() if host not in self._work):
            for batch in list(lost.batches.values()):
                self._cancel(batch)
                self._queue.put_back(batch.runs)
            lost.close()

    def _running(self) -> Iterator[tuple[RunSpec, float]]:
        return (run for work in self._work.values() for run in work.running())

    def _fill(self) -> None:
        """Queue a second batch for each CPU, unless more CPUs than `workers` would then start."""
        cpus = sum(host.cpus for host in self._work)
        limit = self._workers if self._workers and self._workers < cpus else 2 * cpus
        while len(self._pending) < limit and (runs := self._queue.take(limit)):
            self._send(
                runs, min(self._work.values(), key=lambda each: (each.load, each.gave_up_at))
            )

    def _move_waiting_batches(self) -> None:
        """Give idle CPUs the batches that wait behind a slow run, or behind others' work."""
        for source in self._work.values():
            for batch in source.stuck_in_line():
                idle = [
                    each for each in self._work.values() if each.load < 1 and each is not source
                ]
                if not idle:
                    break
                source.gave_up_at = monotonic()
                self._cancel(batch)
                self._send(batch.runs, min(idle, key=lambda each: each.gave_up_at), batch.moves + 1)

    def _send(self, runs: list[RunSpec], work: HostWork, moves: int = 0) -> None:
        number, crowd = next(self._numbers), self._crowd(runs[0].case.crowd)
        answer = _remote_batch.options(**work.host.placement).remote(
            THIS_FLOCKLET, self._sweep, number, self._policies, crowd, _tasks(runs)
        )
        self._remember(Batch(number, runs, work, answer, moves))

    def _remember(self, batch: Batch) -> None:
        self._pending[batch.answer] = batch.work.batches[batch.number] = batch

    def _forget(self, batch: Batch) -> None:
        del self._pending[batch.answer], batch.work.batches[batch.number]

    def _cancel(self, batch: Batch) -> None:
        self._forget(batch)
        if not batch.has_died:
            ray.cancel(batch.answer, force=True)

    def _receive(self, batch: Batch) -> None:
        self._forget(batch)
        if batch.has_died:
            self._judge(batch)
            self._fill()
            return
        try:
            outcomes = ray.get(batch.answer)
        except _LOSSES:
            death = batch.work.monitor.death.remote(batch.number)
            self._remember(replace(batch, answer=death, has_died=True))
            return
        self._queue.answered(batch.runs, len(outcomes))
        self._fill()  # Before writing, so that no worker waits for the disk.
        for run, outcome in zip(batch.runs, outcomes, strict=False):
            self._store(run, outcome, batch.work.host)

    def _judge(self, batch: Batch) -> None:
        """Blame the run in which a worker died, and give its batch-mates another turn."""
        death: Death | None = None
        with suppress(exceptions.RayError):
            death = ray.get(batch.answer)
        if death is None:
            self._follow_hosts(at_once=True)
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
        except (*_LOSSES, _HostLostError):
            self._lose([run], host)
        else:
            self._status.finish(run, outcome.seconds)

    def _fetch(self, host: Host, piece: Any) -> bytes:
        """The pieces of a large run stay on its host until they are fetched."""
        while host in self._work:
            with suppress(exceptions.GetTimeoutError):
                return bytes(ray.get(piece, timeout=_WATCH_SECONDS))
            self._follow_hosts()
        raise _HostLostError

    def _lose(self, runs: Sequence[RunSpec], host: Host) -> None:
        if host not in self._work:
            self._queue.put_back(runs)
            return
        for run in self._queue.lost(runs):
            self._fail(run, Failure(_GIVEN_UP, b""))

    def _fail(self, run: RunSpec, failure: Failure) -> None:
        keep_output(self._folder.path, run.name, failure.output)
        self._status.fail(run, failure.error)

    def _close(self) -> None:
        for batch in list(self._pending.values()):
            self._cancel(batch)
        if closing := [call for work in self._work.values() for call in work.begin_closing()]:
            ray.wait(closing, num_returns=len(closing), timeout=_CLOSE_SECONDS)
        for work in self._work.values():
            work.close()


def _explained(error: Exception) -> RunError:
    if isinstance(cause := getattr(error, "cause", error), RunError):
        return RunError(f"{cause} The finished runs are kept.")
    lines = str(cause or error).strip().splitlines() or [repr(error)]
    return RunError(
        f"A worker cannot do runs: {lines[-1]}. Check that every node has the same Flocklet as "
        "this one. The finished runs are kept."
    )


def _put(crowd: CachedCrowd | None) -> Any:
    return None if crowd is None else ray.put(crowd.whole())


def _tasks(batch: Sequence[RunSpec]) -> list[Task]:
    cases = {id(run.case): run.case for run in batch}
    bare = {number: replace(case, crowd=None) for number, case in cases.items()}
    return [Task(bare[id(run.case)], run.policy.name, run.seed, run.metrics_only) for run in batch]
