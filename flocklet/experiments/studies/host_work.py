"""The batches that a sweep has sent to one host, and what its monitor has said of them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from time import monotonic
from typing import Any

import ray
from ray.exceptions import RayError

from flocklet.engines.hosts import Host
from flocklet.experiments.run_spec import RunSpec
from flocklet.experiments.studies.monitor import Monitor, Running

_BEHIND_OTHERS_SECONDS = 2.0
"""Longer than a batch of short runs takes."""
_UNEXPLAINED_SECONDS = 10.0
"""A new worker takes some seconds to start, so a batch waits longer where a CPU seems free."""
_MOST_ERRORS = 30

_remote_monitor: Any = ray.remote(
    num_cpus=0, max_restarts=-1, max_task_retries=-1, enable_task_events=False
)(Monitor)


@dataclass(eq=False)
class Batch:
    """Runs that have been sent to a host."""

    number: int
    runs: list[RunSpec]
    work: "HostWork"
    answer: Any
    """The outcomes or, once the worker has died, the monitor's `Death`."""
    moves: int = 0
    """How often it has been taken from a host on which it did not start."""
    has_died: bool = False
    sent: float = field(default_factory=monotonic)


class HostWork:
    """One host's part in a sweep."""

    def __init__(self, host: Host, sweep: str, run_timeout: float | None) -> None:
        self.host = host
        self.batches: dict[int, Batch] = {}
        self.gave_up_at = -math.inf
        """When a batch was last taken away, as it did not start here."""
        self._options = sweep, run_timeout
        self._monitor: Any = None
        self._report: Any = None
        self._running: dict[int, Running] = {}
        self._errors = 0
        self._asked = self._known_at = -math.inf

    @property
    def load(self) -> float:
        """Its batches for each CPU."""
        return len(self.batches) / self.host.cpus

    @property
    def monitor(self) -> Any:
        """Started after the first batches, which so get the workers that Ray has ready."""
        if self._monitor is None:
            self._monitor = _remote_monitor.options(**self.host.placement).remote(*self._options)
        return self._monitor

    def poll(self) -> None:
        """Take the monitor's report if it has come, and ask for the next."""
        if self._report is not None:
            if not ray.wait([self._report], timeout=0)[0]:
                return
            self._take_report()
        if self.batches:
            self._report, self._asked = self.monitor.running.remote(), monotonic()

    def _take_report(self) -> None:
        """A monitor ends with its host, which is known a moment later. Any other end is raised."""
        report, self._report = self._report, None
        try:
            self._running, self._known_at, self._errors = ray.get(report), self._asked, 0
        except RayError:
            self._errors += 1
            if self._errors > _MOST_ERRORS:
                raise

    def running(self) -> Iterator[tuple[RunSpec, float]]:
        """Yield each run that was going on at the last report, and its seconds by then."""
        for number, (run, seconds) in self._running.items():
            if number in self.batches:
                yield self.batches[number].runs[run], seconds

    def stuck_in_line(self) -> Iterator[Batch]:
        """Yield the batches that have waited too long for a CPU here."""
        is_full = len(self._running) >= self.host.cpus
        patience = _BEHIND_OTHERS_SECONDS if is_full else _UNEXPLAINED_SECONDS
        for batch in list(self.batches.values()):
            is_waiting = batch.number not in self._running and not batch.has_died
            if is_waiting and self._known_at - batch.sent > patience * 2**batch.moves:
                yield batch

    def begin_closing(self) -> list[Any]:
        """Have the monitor remove its files, and return that call if there is a monitor."""
        return [] if self._monitor is None else [self._monitor.close.remote()]

    def close(self) -> None:
        """End the monitor."""
        if self._monitor is not None:
            ray.kill(self._monitor)
