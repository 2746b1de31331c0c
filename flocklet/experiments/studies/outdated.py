"""Telling the user which finished runs a sweep cannot reuse, and why."""

import json
import logging
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from flocklet.experiments.experiment import Experiment
from flocklet.experiments.run_spec import RunSpec
from flocklet.results.layout import RUN_FILE, RUNS
from flocklet.results.reading import read_manifest
from flocklet.results.recording import Description
from flocklet.results.writer import FolderWriter

_MOST_REASONS = 5


def warn_of_outdated_runs(experiment: Experiment, folder: FolderWriter) -> None:
    """Say what becomes of the runs that were set aside when the folder was opened."""
    if (archive := folder.superseded) is None:
        return
    old, new, files = read_manifest(archive), experiment.manifest(), [*archive.glob(f"{RUNS}/*")]
    varied = {key for each in (old, new) for case in each["cases"] for key in case["varied"]}
    earlier = dict(_by_place(files, varied))
    repeated, reasons = 0, dict[str, None]()
    for run in experiment:
        file = earlier.pop(_place(run.labels(), varied), None)
        if file and not folder.has(run.name):
            repeated += 1
            reasons |= dict.fromkeys(_changes(old, new, _description(file), run))
    log = logging.getLogger("flocklet")
    if repeated:
        named = [*reasons][:_MOST_REASONS] + ["more"] * (len(reasons) > _MOST_REASONS)
        log.warning(
            f"Repeating {repeated:,} finished run{'s' * (repeated > 1)}, because "
            f"{', and '.join(named) or 'their settings have changed'}. "
            f"The earlier results are in {archive}."
        )
    if dropped := len(files) - repeated:
        runs, they = ("runs are", "They are") if dropped > 1 else ("run is", "It is")
        log.warning(f"{dropped:,} finished {runs} no longer in the study. {they} in {archive}.")


def _by_place(runs: Iterable[Path], varied: set[str]) -> Iterator[tuple[str, Path]]:
    for run in runs:
        with suppress(OSError, ValueError, KeyError, TypeError):  # It may be damaged as well.
            yield _place(_description(run)["summary"], varied), run


def _description(run: Path) -> Description:
    return dict(json.loads((run / RUN_FILE).read_bytes()))


def _place(row: Mapping[str, Any], varied: set[str]) -> str:
    """Return what tells a run from the others of its study. A repeat has the same."""
    return json.dumps([row.get(key) for key in ("scenario", "policy", "seed", *sorted(varied))])


def _changes(
    old: Mapping[str, Any], new: Mapping[str, Any], stored: Description, run: RunSpec
) -> Iterator[str]:
    """Yield each difference of a run from the stored one, given the manifests of both."""
    if old["package_version"] != new["package_version"]:
        # Another version may record the same settings differently.
        yield f"Flocklet has changed from {old['package_version']} to {new['package_version']}"
        return
    policy, inputs = stored.get("policy", {}), stored.get("inputs", {})
    was = {**stored.get("settings", {}), "policy": policy.get("parameters", {})}
    now = {**run.case.settings, "policy": run.policy.parameters.changed}
    for key in _differing(_dotted(was), _dotted(now)):
        if key not in inputs or key not in run.case.inputs:  # A file counts by its content.
            yield f"{key} has changed"
    for key in _differing(inputs, run.case.inputs):
        if key in inputs and key in run.case.inputs:
            yield f"the content of {key} has changed"
    if policy.get("sha256") != run.policy.sha256:
        yield f"the code of {run.policy.name} has changed"
    if old.get("metrics") != new.get("metrics"):
        yield "the metrics have changed"


def _dotted(tables: Mapping[str, Mapping[str, Any]]) -> dict[str, str]:
    """Compare values as JSON, in which a tuple and a list are the same."""
    return {
        f"{title}.{key}": json.dumps(value)
        for title, table in tables.items()
        for key, value in table.items()
    }


def _differing(one: Mapping[str, str], other: Mapping[str, str]) -> list[str]:
    return [key for key in {**one, **other} if one.get(key) != other.get(key)]
