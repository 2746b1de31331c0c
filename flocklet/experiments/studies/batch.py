"""What a worker does: runs on the local engine, one after another, for about a second."""

import signal
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from time import monotonic
from typing import NamedTuple

import cloudpickle

from flocklet.engines.local import LocalEngine
from flocklet.engines.worker_setup import set_up_worker
from flocklet.experiments.run_spec import RunSpec, execute
from flocklet.experiments.studies.batch_log import BatchLog, LogWriter, log_folder
from flocklet.experiments.studies.run_files import PIECE_BYTES, RunFiles
from flocklet.runtime.compiled import clock
from flocklet.runtime.errors import InputError, RunError
from flocklet.simulation.case import Case
from flocklet.simulation.world import draw_world
from flocklet.user_code.calling import describe
from flocklet.user_code.functions import UserFunction
from flocklet.world.crowd import Crowd

_SECONDS = 1.0
"""Long enough to hide the cost of a task, and short enough that a crash loses little."""
_LONGEST_ERROR = 1000


class Failure(NamedTuple):
    """The error that ended a run, and what the run had printed."""

    error: str
    output: bytes


class Success(NamedTuple):
    """A run's files, and how long it took."""

    files: RunFiles
    seconds: float


Outcome = Success | Failure


class Task(NamedTuple):
    """A run without its crowd and its policy's code, which travel once for many runs."""

    case: Case
    policy: str
    seed: int
    metrics_only: bool
    metrics: Sequence[UserFunction]


def run_batch(
    drivers_flocklet: str,
    sweep: str,
    number: int,
    policies: dict[str, bytes],
    crowd: Crowd | None,
    tasks: list[Task],
) -> list[Outcome]:
    """Return the outcomes of the first tasks: at least one, and more while time and room last."""
    set_up_worker(drivers_flocklet)
    outcomes: list[Outcome] = []
    deadline, size = monotonic() + _SECONDS, 0
    log = LogWriter(BatchLog(log_folder(sweep), number), clock)
    with _dying_on_sigterm(), log.opened():
        for place, task in enumerate(tasks):
            log.begin(place)
            files = RunFiles()
            try:
                _do(task, policies[task.policy], crowd, files)
                outcomes.append(Success(files, log.seconds()))
            except (Exception, SystemExit) as error:
                text = str(error) if isinstance(error, InputError | RunError) else describe(error)
                outcomes.append(failure := Failure(text[:_LONGEST_ERROR], log.output()))
                size += len(failure.output)
            size += files.size
            if monotonic() > deadline or size > PIECE_BYTES:
                break
    return outcomes


@contextmanager
def _dying_on_sigterm() -> Iterator[None]:
    """Ray's handler raises `SystemExit`, so a node that is stopped would fail an innocent run."""
    before = signal.signal(signal.SIGTERM, signal.SIG_DFL)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)


def _do(task: Task, pickled_policy: bytes, crowd: Crowd | None, files: RunFiles) -> None:
    # Unpickled for each run, so that no run sees what another left in a function's globals.
    policy = cloudpickle.loads(pickled_policy).with_parameters(task.case.keys.policy.given)
    run = RunSpec(
        replace(task.case, trace=crowd), policy, task.seed, task.metrics_only, task.metrics
    )
    execute(run, draw_world(run.case, run.seed), LocalEngine(threads=1), files)
