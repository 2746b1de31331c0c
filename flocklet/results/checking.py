"""Checking a results folder: its runs against its manifest and summary, and each run in itself."""

import hashlib
import json
import os
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from flocklet.analysis.recheck.expected_runs import (
    MALFORMED,
    ExpectedRuns,
    Labels,
    compare_with_summary,
    read_rows,
)
from flocklet.analysis.recheck.findings import Finding, Log
from flocklet.analysis.recheck.run import Worlds, recheck_run
from flocklet.analysis.recheck.slot_reader import CLOUDLETS, DEVICES, SLOTS, TIMINGS
from flocklet.results.layout import (
    FAILURES,
    FORMAT_VERSION,
    MANIFEST,
    RUN_FILE,
    RUNS,
    SUMMARY,
    OnDisk,
)
from flocklet.results.progress import progress_bar
from flocklet.results.reading import NewerFormatError, read_manifest
from flocklet.results.run import Run
from flocklet.results.trace_ids import TRACE_IDS
from flocklet.runtime.arguments import as_path
from flocklet.runtime.errors import InputError

_METRICS_ONLY = (
    "The folder was made with --metrics-only, so the metrics were checked against the slots table "
    "alone. Range, capacity, association, moves, and the metrics by device were not checked."
)


@dataclass(frozen=True)
class Verdict:
    """What `check` found. The folder is sound if there are no `findings`."""

    findings: tuple[Finding, ...]
    runs: int
    """How many runs were checked."""
    notes: tuple[str, ...] = ()
    """What could not be checked, in sentences."""


def check(folder: str | os.PathLike[str], *, progress: bool = False) -> Verdict:
    """Recheck the rules and metrics of a results folder, without the code that played them.

    `folder` is a path or a `Results`. Nothing is changed. Any other folder raises `InputError`.
    """
    path = as_path(folder, "check")
    try:
        expected = ExpectedRuns(read_manifest(path))
    except MALFORMED as error:
        foreign = isinstance(error, InputError) and not _holds_runs_of_this_format(path)
        if foreign or isinstance(error, NewerFormatError):
            raise
        return Verdict((Finding(None, MANIFEST, None, "damaged", "it cannot be read"),), 0)

    findings: list[Finding] = []
    runs = _find_runs(path, expected, findings)
    rows = ((run.name, _describe(run)["summary"]) for run in runs.values())
    findings += compare_with_summary(read_rows(path / SUMMARY, findings), rows, SUMMARY)
    failed = set(map(expected.labels, read_rows(path / FAILURES, findings))) - runs.keys()
    for what in expected.absent({*runs, *failed}):
        findings.append(Finding(None, MANIFEST, None, "missing", what))

    left_out = Counter[str]()
    with progress_bar(path.name, len(runs), "runs", progress) as advance:
        for _, paired in groupby(sorted(runs), lambda labels: labels[:-1]):
            worlds: Worlds = {}
            for labels in paired:
                log = _check_run(runs[labels], expected, labels, worlds)
                findings += log.findings()
                left_out.update(log.left_out)
                advance()
    notes = [_METRICS_ONLY] if expected.metrics_only else []
    for what, count in left_out.items():
        notes.append(f"Not rechecked in {count:,} run{'s' * (count > 1)}: {what}.")
    if failed:
        notes.append(f"Runs that failed, and so have no tables: {len(failed):,}. See {FAILURES}.")
    return Verdict(tuple(findings), len(runs), tuple(notes))


def _holds_runs_of_this_format(folder: Path) -> bool:
    """Tell a results folder whose manifest is spoilt from any other folder."""
    try:
        run = next(folder.glob(f"{RUNS}/*/{RUN_FILE}"), None)
        return run is not None and _describe(run.parent)["format_version"] <= FORMAT_VERSION
    except MALFORMED:
        return False


def _describe(run: Path) -> dict[str, Any]:
    description = json.loads((run / RUN_FILE).read_bytes())
    return {**description, **{key: dict(description[key]) for key in ("summary", "sha256")}}


def _find_runs(folder: Path, expected: ExpectedRuns, findings: list[Finding]) -> dict[Labels, Path]:
    """Return the readable runs that the manifest describes, and add a finding for each other."""
    runs: dict[Labels, Path] = {}
    # A hidden name is a draft that a killed writer left, or a file manager's own.
    for run in sorted(folder.glob(f"{RUNS}/[!.]*")):
        try:
            summary = _describe(run)["summary"]
        except MALFORMED:
            findings.append(Finding(run.name, RUN_FILE, None, "damaged", "it cannot be read"))
            continue
        labels = expected.labels(summary)
        if labels in runs or not expected.has(labels) or summary.get("run") != run.name:
            what = "the manifest describes no such run"
            findings.append(Finding(run.name, RUN_FILE, None, "extra", what))
        else:
            runs[labels] = run
    return runs


def _check_run(run: Path, expected: ExpectedRuns, labels: Labels, worlds: Worlds) -> Log:
    log, description = Log(run.name), _describe(run)
    for key in expected.disagreements(labels, description):
        log.add(RUN_FILE, None, "settings", f"{key} is not as in {MANIFEST}")
    recheck_run(log, run, description, expected.manifest, worlds)
    tables = [SLOTS, TIMINGS] if expected.metrics_only else [CLOUDLETS, DEVICES, SLOTS, TIMINGS]
    tables += [TRACE_IDS] * (TRACE_IDS in description["sha256"])
    if not expected.metrics_only and TRACE_IDS in tables and not log.findings():
        _check_groups(log, run)
    for table in _altered(run, tables, description["sha256"]):
        log.add(table, None, "sha256", f"it is not the file that {RUN_FILE} describes")
    return log


def _check_groups(log: Log, folder: Path) -> None:
    """Work out the metrics by group again, if the trace has groups."""
    import pandas as pd

    with suppress(*MALFORMED):
        run = Run(OnDisk(folder), folder.name)
        both = run._description.get("groups", {}), run._measure_groups()
        stored, found = (pd.DataFrame(each, dtype=float) for each in both)
        if stored.shape == found.shape and np.allclose(
            stored.reindex_like(found), found, 1e-9, 1e-12, equal_nan=True
        ):
            return
    log.add(RUN_FILE, None, "groups", "its metrics by group are not those of the tables")


def _altered(run: Path, tables: list[str], digests: Mapping[str, Any]) -> Iterator[str]:
    for table in tables:
        try:
            with (run / table).open("rb") as stream:
                digest = hashlib.file_digest(stream, "sha256").hexdigest()
        except OSError:
            digest = ""
        if digest != digests.get(table):
            yield table
