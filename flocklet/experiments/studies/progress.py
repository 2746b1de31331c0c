"""Counting a sweep's finished and failed runs, and telling the user how it goes."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from time import monotonic
from typing import Any

from flocklet.experiments.experiment import Experiment
from flocklet.experiments.run_spec import RunSpec
from flocklet.results.progress import progress_bar

_LOG_SECONDS = 30.0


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

    @contextmanager
    def bar(self, title: str) -> Iterator[None]:
        """Show the progress and the time left for the length of the block."""
        with progress_bar(title, self._total, "runs", self._shown) as self._advance:
            yield

    def finish(self) -> None:
        """Count a run that has ended."""
        if not self._ended:  # Starting Ray says nothing about the time left.
            self._began = self._logged = monotonic()
        self._ended += 1
        self._advance()

    def fail(self, run: RunSpec, error: str) -> None:
        """Count a run that has failed. The first is shown at once, as the rest may follow it."""
        if not self.errors:
            self.say_once(f"{run.name} failed, and the sweep goes on: {error}")
        self.errors[run.name] = error
        self.finish()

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
            self.say_once(f"{self._ended:,} of {self._total:,} runs, {timedelta(0, left)} left")

    def failures(self, experiment: Experiment) -> Iterator[dict[str, Any]]:
        """Yield the rows of failures.csv, in the summary's order."""
        for run in experiment if self.errors else ():
            if run.name in self.errors:
                yield {**run.labels(), "error": self.errors[run.name]}
