"""Counting a sweep's finished and failed runs, and telling the user how it goes."""

import logging
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from itertools import islice
from time import monotonic
from typing import Any

from flocklet.experiments.experiment import Experiment
from flocklet.experiments.run_spec import RunSpec
from flocklet.experiments.studies.slow_runs import SlowRuns
from flocklet.results.progress import progress_bar

_LOG_SECONDS = 30.0
_SLOW_SECONDS = 10.0
"""No run is called slow before this."""
_MOST_NAMED = 10
_SLOW_ADVICE = "If its policy never returns, --run-timeout SECONDS lets the other runs finish."


class SweepProgress:
    """The state of the runs that one command set out to do."""

    def __init__(self, total: int, shown: bool) -> None:
        self._total, self._shown = total, shown
        self._advance: Callable[[], None] = lambda: None
        self._ended = 0
        self._began = self._logged = monotonic()
        self._said: set[str] = set()
        self.errors: dict[str, str] = {}
        """By the name of the run."""
        self._slow_runs = SlowRuns()
        self._slow: dict[str, str] = {}
        self._named_as_slow: set[str] = set()

    @contextmanager
    def bar(self, title: str) -> Iterator[None]:
        """Show the progress and the time left for the length of the block."""
        with progress_bar(title, self._total, "runs", self._shown) as self._advance:
            yield

    def finish(self, run: RunSpec, seconds: float) -> None:
        """Count a run that has been stored."""
        self._slow_runs.add(run, seconds)
        self._count()

    def fail(self, run: RunSpec, error: str) -> None:
        """Count a run that has failed. The first is shown at once, as the rest may follow it."""
        if not self.errors:
            self.say_once(f"{run.name} failed, and the sweep goes on: {error}")
        self.errors[run.name] = error
        self._count()

    def watch(self, running: Iterable[tuple[RunSpec, float]]) -> None:
        """Name the runs that have become far slower than the finished ones."""
        self._slow = self._slow_runs.among(running, _SLOW_SECONDS)
        for name, text in self._slow.items():
            if name not in self._named_as_slow and len(self._named_as_slow) < _MOST_NAMED:
                self._named_as_slow.add(name)
                self.say_once(f"{text} {_SLOW_ADVICE}")

    def interrupted(self, running: Iterable[tuple[RunSpec, float]]) -> None:
        """Name the slow runs, which may be why the user has stopped the sweep."""
        slow = list(self._slow_runs.among(running, _SLOW_SECONDS / 5).values())
        if slow:
            lines = ["The sweep was stopped.", *slow[:_MOST_NAMED], _SLOW_ADVICE]
            logging.getLogger("flocklet").warning("\n".join(lines))

    def say_once(self, note: str) -> None:
        """Print a note on standard error, unless it has been printed before."""
        if self._shown and note not in self._said:
            self._said.add(note)
            print(note, file=sys.stderr, flush=True)

    def log_periodically(self) -> None:
        """Now and then write the progress as a line, for a run's log, which shows no bar."""
        now = monotonic()
        if self._ended > 1 and now - self._logged >= _LOG_SECONDS and not sys.stderr.isatty():
            self._logged = now
            left = round((now - self._began) * (self._total - self._ended) / (self._ended - 1))
            line = f"{self._ended:,} of {self._total:,} runs, {timedelta(0, left)} left"
            self.say_once(". ".join([line, *islice(self._slow.values(), 1)]))

    def failures(self, experiment: Experiment) -> Iterator[dict[str, Any]]:
        """Yield the rows of failures.csv, in the summary's order."""
        for run in experiment if self.errors else ():
            if run.name in self.errors:
                yield {**run.labels(), "error": self.errors[run.name]}

    def _count(self) -> None:
        if not self._ended:  # Starting Ray says nothing about the time left.
            self._began = self._logged = monotonic()
        self._ended += 1
        self._advance()
