"""Sending batches to hosts, and taking them back from a host that is lost or has no CPU for them.

Each batch goes to one host, and each host has its own limit on pending batches. So a host that
falls silent holds up no other, as it would if Ray chose the places.
"""

import secrets
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from itertools import count
from time import monotonic
from typing import Any

import ray

from flocklet.engines.demand import Demand
from flocklet.engines.hosts import Host, Hosts
from flocklet.engines.worker_setup import THIS_FLOCKLET
from flocklet.experiments.run_spec import RunSpec
from flocklet.experiments.studies.batch import Task, run_batch
from flocklet.experiments.studies.crowd_cache import CachedCrowd
from flocklet.experiments.studies.host_work import Batch, HostWork
from flocklet.experiments.studies.run_queue import RunQueue

_CLOSE_SECONDS = 2.0
_CROWDS_KEPT = 4
_MOST_CPUS = 10_000
"""No more are asked for without `workers`, as Ray lists a request CPU by CPU."""

# Ray would retry a batch whole, so one run that kills its worker would fail its batch-mates too.
_remote_batch: Any = ray.remote(num_cpus=1, max_retries=0)(run_batch)


class PendingBatches:
    """A bounded number of batches, however large the study is, on at most `workers` CPUs."""

    def __init__(
        self,
        queue: RunQueue,
        policies: Mapping[str, bytes],
        workers: int | None,
        run_timeout: float | None,
    ) -> None:
        self._queue, self._workers = queue, workers
        self._policies = ray.put(policies)
        self._crowd: Any = lru_cache(_CROWDS_KEPT)(_put)
        self._sweep, self._numbers = secrets.token_hex(8), count()
        self._new_work = partial(HostWork, sweep=self._sweep, run_timeout=run_timeout)
        self._hosts = Hosts("Its runs go to the other hosts.")
        self._demand = Demand()
        self._work: dict[Host, HostWork] = {}
        self._batches: dict[Any, Batch] = {}

    def __len__(self) -> int:
        return len(self._batches)

    def watch(self) -> None:
        """Follow the hosts that come and go, and the runs on them."""
        self._follow_hosts()
        self._ask_for_cpus()
        if self._queue and not self._work:
            self._hosts.wait_for_one()
            self._follow_hosts()
        self.fill()
        for work in self._work.values():
            work.poll()
        self._move_waiting_batches()

    def fill(self) -> None:
        """Queue a second batch for each CPU, unless more CPUs than `workers` would then start."""
        cpus = sum(host.cpus for host in self._work)
        limit = self._workers if self._workers and self._workers < cpus else 2 * cpus
        while len(self) < limit and (runs := self._queue.take(limit)):
            work = min(self._work.values(), key=lambda each: (each.load, each.gave_up_at))
            self._send(runs, work)

    def take_answered(self, seconds: float) -> Batch | None:
        """Wait for a batch's answer. The oldest comes first, so that none waits for long."""
        for answer in ray.wait(list(self._batches), timeout=seconds)[0]:
            return self._forget(self._batches[answer])
        return None

    def ask_about_death(self, batch: Batch) -> None:
        """Keep a batch whose worker has died pending, until the monitor has said how."""
        death = batch.work.monitor.death.remote(batch.number)
        self._remember(replace(batch, answer=death, has_died=True))

    def take_back_refused(self, batch: Batch) -> None:
        """Queue again, as untried, the runs that Ray could not schedule on their host."""
        self._queue.put_back(batch.runs)
        self._hosts.note_refusal(batch.work.host)
        self._follow_hosts()

    def is_lost(self, host: Host) -> bool:
        """Tell whether a host has left the cluster, fallen silent or begun to drain."""
        self._follow_hosts(at_once=True)
        return host not in self._work

    def running(self) -> Iterator[tuple[RunSpec, float]]:
        """Yield each run that is going on, and its seconds so far."""
        return (run for work in self._work.values() for run in work.running())

    def close(self) -> None:
        """Withdraw the request for CPUs, and end the batches and the monitors."""
        self._demand.release()
        for batch in list(self._batches.values()):
            self._cancel(batch)
        if closing := [call for work in self._work.values() for call in work.begin_closing()]:
            ray.wait(closing, num_returns=len(closing), timeout=_CLOSE_SECONDS)
        for work in self._work.values():
            work.close()

    def _follow_hosts(self, at_once: bool = False) -> None:
        self._hosts.update(at_once)
        before = self._work
        self._work = {host: before.get(host) or self._new_work(host) for host in self._hosts.usable}
        for lost in (work for host, work in before.items() if host not in self._work):
            for batch in list(lost.batches.values()):
                self._cancel(batch)
                self._queue.put_back(batch.runs)
            lost.close()

    def _ask_for_cpus(self) -> None:
        """Each unfinished run could use one."""
        runs = len(self._queue) + sum(len(batch.runs) for batch in self._batches.values())
        needed = min(runs, int(self._workers or _MOST_CPUS))
        self._demand.update(needed, sum(host.cpus for host in self._work))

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
        number, crowd = next(self._numbers), self._crowd(runs[0].case.trace)
        answer = _remote_batch.options(**work.host.placement).remote(
            THIS_FLOCKLET, self._sweep, number, self._policies, crowd, _tasks(runs)
        )
        self._remember(Batch(number, runs, work, answer, moves))

    def _remember(self, batch: Batch) -> None:
        self._batches[batch.answer] = batch.work.batches[batch.number] = batch

    def _forget(self, batch: Batch) -> Batch:
        del self._batches[batch.answer], batch.work.batches[batch.number]
        return batch

    def _cancel(self, batch: Batch) -> None:
        self._forget(batch)
        if not batch.has_died:
            ray.cancel(batch.answer, force=True)


def _put(crowd: CachedCrowd | None) -> Any:
    return None if crowd is None else ray.put(crowd.whole())


def _tasks(batch: Sequence[RunSpec]) -> list[Task]:
    cases = {id(run.case): run.case for run in batch}
    bare = {number: replace(case, trace=None) for number, case in cases.items()}
    return [
        Task(bare[id(run.case)], run.policy.name, run.seed, run.metrics_only, run.metrics)
        for run in batch
    ]
