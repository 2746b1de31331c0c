"""Moving runs that no longer count out of the way. None is ever deleted."""

import json
import logging
import shutil
from collections.abc import Callable, Iterator
from itertools import count
from pathlib import Path

from flocklet.files import atomic
from flocklet.results.layout import (
    FAILED_OUTPUT,
    FAILURES,
    FIGURES,
    MANIFEST,
    REPORT,
    RUN_FILE,
    RUNS,
    SUMMARY,
)
from flocklet.results.own_files import sha256

RunNames = Callable[[], Iterator[str]]
"""Lists an experiment's runs in order. A study may have too many to keep in a list."""

SUPERSEDED = "superseded"
DAMAGED = "damaged"
_REPORT_FILES = (REPORT, "summary.tex", FIGURES)
_DERIVED = (SUMMARY, FAILURES, FAILED_OUTPUT, *_REPORT_FILES)


def supersede(folder: Path, run_names: RunNames) -> Path | None:
    """Move the runs that the experiment lacks, and all that was derived from them, to a subfolder.

    Returns that subfolder, if there are such runs.

    The old manifest stays until the caller replaces it, so a move that is cut short is finished
    by the next writer.
    """
    wanted = set(run_names())
    runs = (file.parent for file in folder.glob(f"{RUNS}/*/{RUN_FILE}"))
    stale = [run for run in runs if run.name not in wanted]
    if not stale:
        return None
    archive = _next_in(folder / SUPERSEDED)
    (archive / RUNS).mkdir()
    atomic.write_bytes(archive / MANIFEST, (folder / MANIFEST).read_bytes())
    for name in _DERIVED:
        if (folder / name).exists():
            (folder / name).rename(archive / name)
    for run in stale:
        run.rename(archive / RUNS / run.name)
    return archive


def set_aside_report(folder: Path) -> None:
    """Move the report and its figures to a subfolder, before the runs that they show change."""
    if stale := [folder / name for name in _REPORT_FILES if (folder / name).exists()]:
        archive = _next_in(folder / SUPERSEDED)
        for path in stale:
            path.rename(archive / path.name)
        logging.getLogger("flocklet").warning(f"The report of the earlier runs is in {archive}.")


def bring_back(folder: Path, run_names: RunNames) -> None:
    """Copy back the superseded runs that are wanted again, as after a change is undone."""
    earlier = {run.name: run for run in folder.glob(f"{SUPERSEDED}/*/{RUNS}/*")}
    for name in run_names() if earlier else ():
        run = folder / RUNS / name
        if name in earlier and not run.exists() and _is_intact(earlier[name]):
            set_aside_report(folder)
            draft = run.with_name(f".{name}{atomic.PARTIAL}")
            shutil.copytree(earlier[name], draft)
            draft.rename(run)


def set_aside_damaged(folder: Path, run_names: RunNames) -> None:
    """Move the runs whose files no longer match their hashes, so that they are made again."""
    archive, moved = None, 0
    for name in run_names():
        run = folder / RUNS / name
        if run.exists() and not _is_intact(run):
            set_aside_report(folder)
            archive = archive or _next_in(folder / DAMAGED)
            run.rename(archive / name)
            moved += 1
    if moved:
        logging.getLogger("flocklet").warning(
            f"Repeating {moved:,} run{'s' * (moved > 1)} whose files are damaged. "
            f"The damaged files are in {archive}."
        )


def _is_intact(run: Path) -> bool:
    try:
        description = json.loads((run / RUN_FILE).read_bytes())
        return description["summary"]["run"] == run.name and all(
            sha256(run / name) == digest for name, digest in description["sha256"].items()
        )
    except (FileNotFoundError, NotADirectoryError, ValueError, KeyError, TypeError, AttributeError):
        return False


def _next_in(parent: Path) -> Path:
    """Make and return the first free one of ``parent/1``, ``parent/2`` …"""
    path = next(path for number in count(1) if not (path := parent / str(number)).exists())
    path.mkdir(parents=True)
    return path
