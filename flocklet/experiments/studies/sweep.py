"""The entry point that runs a study."""

import os
import tempfile
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import compress
from pathlib import Path

import cloudpickle

from flocklet.engines.address import check_reachable
from flocklet.engines.ray_session import ray_is_running, ray_session
from flocklet.experiments.experiment import Experiment
from flocklet.experiments.precompile import compiling_in_background
from flocklet.experiments.studies.cases import plan
from flocklet.experiments.studies.crowd_cache import CrowdCache
from flocklet.experiments.studies.outdated import warn_of_outdated_runs
from flocklet.experiments.studies.progress import SweepProgress
from flocklet.experiments.studies.run_queue import RunQueue
from flocklet.experiments.studies.study import StudySource, read_study
from flocklet.experiments.studies.workers import check_workers, embedded_cpus
from flocklet.results.failed_output import clear_output
from flocklet.results.folder import open_for_writing
from flocklet.results.layout import FAILED_OUTPUT, FAILURES
from flocklet.results.reading import Results, open_results
from flocklet.results.writer import FolderWriter
from flocklet.runtime.arguments import as_path, is_positive
from flocklet.runtime.errors import InputError, RunError
from flocklet.user_code.functions import FunctionLike, listed
from flocklet.user_code.sending import pickled_for_workers


class FailedRunsError(RunError):
    """A sweep that reached its end with some runs failed."""

    finished: Results | None = None
    """The other runs, if there are any."""


def sweep(
    study: StudySource,
    *,
    out: str | os.PathLike[str],
    address: str | None = None,
    workers: int | None = None,
    metrics_only: bool = False,
    progress: bool = False,
    run_timeout: float | None = None,
    metrics: FunctionLike | Sequence[FunctionLike] = (),
) -> Results:
    """Do the runs of a study that the folder `out` lacks, and return all its results.

    `study` is a built-in name, a TOML file, or a dictionary of such a file's tables, in which a
    policy, rule or metric may be a function. `metrics` are added to the study's own.

    The runs go to the caller's Ray if there is one, else to the cluster at `address`,
    else to an embedded Ray; `workers` limits how many run at once. A run fails once it has taken
    `run_timeout` seconds, not counting the compilation of Flocklet's kernels.

    Bad input raises `InputError` before any run. If runs fail, the others are finished and stored
    before `RunError` is raised; ``failures.csv`` lists the failed ones, and ``failures/`` holds
    what they printed.
    """
    check_workers(workers, address)
    if run_timeout is not None and not is_positive(run_timeout):
        raise InputError(f"--run-timeout {run_timeout}: give a number of seconds above 0.")
    path = as_path(out, "out")
    with tempfile.TemporaryFile() as crowds:
        read = read_study(study)
        read = replace(
            read, metrics=(*read.metrics, *((each, Path()) for each in listed(metrics or ())))
        )
        experiment = plan(read, CrowdCache(crowds), metrics_only)
        # A function that cannot be sent is refused now, and not by a worker.
        cloudpickle.dumps([experiment.metrics, *(case.models for case in experiment.cases)])
        policies = {policy.name: pickled_for_workers(policy) for policy in experiment.policies}
        if address is not None and not path.exists():
            check_reachable(address)  # A folder that exists may be complete, and need no cluster.
        with open_for_writing(path, experiment.manifest(), experiment.run_names) as folder:
            warn_of_outdated_runs(experiment, folder)
            errors = _complete(
                experiment, policies, folder, address, workers, run_timeout, progress
            )
    if not errors:
        return open_results(path)
    name, first = min(errors.items())
    printed = f" What they printed is in {path / FAILED_OUTPUT}." * (path / FAILED_OUTPUT).is_dir()
    failure = FailedRunsError(
        f"{len(errors):,} of {len(experiment):,} runs failed; {path / FAILURES} lists them, and "
        f"the same command tries them again.{printed} {name}: {first}"
    )
    failure.finished = open_results(path) if len(errors) < len(experiment) else None
    raise failure


def _complete(
    experiment: Experiment,
    policies: Mapping[str, bytes],
    folder: FolderWriter,
    address: str | None,
    workers: int | None,
    run_timeout: float | None,
    progress: bool,
) -> dict[str, str]:
    """Do the missing runs and write failures.csv. Return the error of each that failed."""
    missing = bytes(not folder.has(name) for name in experiment.run_names())
    count = sum(missing)
    status = SweepProgress(count, progress)
    if done := len(experiment) - count:
        status.say_once(f"{done:,} of {len(experiment):,} runs are finished already.")
    try:
        if count:
            status.say_once(f"Starting {count:,} run{'s' * (count > 1)}.")
            # A cluster's workers compile on their own hosts, and this one may have none.
            is_embedded = address is None and not ray_is_running()
            with (
                compiling_in_background(experiment.policies if is_embedded else ()),
                ray_session(address, embedded_cpus(workers, count)),
                status.bar(experiment.name),
            ):
                # Only now, as Ray reads its settings when it is imported.
                from flocklet.experiments.studies.dispatch import Dispatcher
                from flocklet.experiments.studies.pending import PendingBatches

                queue = RunQueue(compress(experiment, missing), count)
                pending = PendingBatches(queue, policies, workers, run_timeout)
                Dispatcher(queue, pending, folder, status).run()
    except BaseException:
        with suppress(OSError):
            if status.errors:
                folder.write_table(FAILURES, partial(status.failures, experiment))
        raise
    folder.write_table(FAILURES, partial(status.failures, experiment))
    clear_output(folder.path, keep=status.errors)
    return status.errors
