"""Adding users' metrics to stored runs, without running them again."""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from flocklet.files import atomic
from flocklet.results.disk_errors import explaining_the_disk
from flocklet.results.layout import RUN_FILE, RUNS, SUMMARY, OnDisk
from flocklet.results.recording import Description, description_bytes
from flocklet.results.run import Run
from flocklet.results.user_metrics import find_metrics, own_column, with_metrics
from flocklet.results.writer import FolderWriter, locked
from flocklet.runtime.errors import InputError, RunError
from flocklet.user_code.functions import UserFunction


def add_metrics(folder: Path, run_names: Sequence[str], given: Any) -> None:
    """Measure every run, and only then store the answers, so that a failure changes nothing."""
    metrics = find_metrics(given)
    explaining = explaining_the_disk(folder, "the metrics", "flocklet report --metric")
    with explaining, locked(folder) as check_lock:
        changes = {name: _measured(folder / RUNS / name, metrics) for name in run_names}
        writer = FolderWriter(folder, lambda: iter(run_names), check_lock)
        check_lock()
        try:
            for name, change in changes.items():
                path = folder / RUNS / name / RUN_FILE
                atomic.write_bytes(path, description_bytes(json.loads(path.read_bytes()) | change))
        finally:
            writer.write_table(SUMMARY, writer.rows)


def _measured(run: Path, metrics: Sequence[UserFunction]) -> Description:
    store = OnDisk(run)
    description = Run(store, str(run))._description
    try:
        changed = with_metrics(
            description, store, list(_new(description, metrics)), added_later=True
        )
    except RunError as error:
        if isinstance(error.__cause__, InputError):  # A table is missing.
            raise error.__cause__ from None
        raise
    return {key: changed[key] for key in ("summary", "metrics") if key in changed}


def _new(description: Description, metrics: Sequence[UserFunction]) -> Iterator[UserFunction]:
    """A metric that the run was made with is part of its name, so it must stay as it is."""
    for metric in metrics:
        recorded = description.get("metrics", {}).get(own_column(metric))
        if recorded is None or recorded["added_later"]:
            yield metric
        elif recorded["sha256"] != metric.sha256:
            raise InputError(
                f"The runs were made with a metric '{own_column(metric)}', whose code has changed "
                "since. Give the new one another name, or make the runs again."
            )
