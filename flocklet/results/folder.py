"""Writing a results folder: one writer at a time, whole runs only, and nothing overwritten."""

import errno
import json
import logging
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from flocklet.files import atomic
from flocklet.files.clutter import real_entries
from flocklet.results.csv_rows import write_rows
from flocklet.results.layout import MANIFEST, RUN_FILE, RUNS, SUMMARY, OnDisk
from flocklet.results.own_files import keeping_edits
from flocklet.results.reading import read_manifest
from flocklet.results.set_aside import (
    RunNames,
    bring_back,
    set_aside_damaged,
    set_aside_report,
    supersede,
)
from flocklet.runtime.errors import InputError, RunError
from flocklet.runtime.kernel_cache import CODE_DIGEST

_LOCK = ".lock"


class FolderWriter:
    """A results folder that this process has to itself."""

    def __init__(self, path: Path, run_names: RunNames) -> None:
        self.path, self._run_names = path, run_names

    def has(self, name: str) -> bool:
        """Tell whether the run is finished."""
        return (self.path / RUNS / name / RUN_FILE).is_file()

    @contextmanager
    def new_run(self, name: str) -> Iterator[OnDisk]:
        """Yield a place for the run's files, which appear together when the block ends.

        Waiting for the disk would take longer than a small run does. A run that a power cut
        spoils fails its hashes instead, when the folder is next written to, and is made again.
        """
        draft = self.path / RUNS / f".{name}{atomic.PARTIAL}"
        draft.mkdir(parents=True)
        try:
            yield OnDisk(draft)
            set_aside_report(self.path)
            draft.rename(draft.with_name(name))
        except BaseException:
            shutil.rmtree(draft, ignore_errors=True)
            raise

    def rows(self) -> Iterator[dict[str, Any]]:
        """Yield the summary row of each finished run, in the experiment's order."""
        return (description["summary"] for description in self._descriptions())

    def warn_of_other_code(self) -> None:
        """Say if finished runs were made before Flocklet's own files were edited or replaced."""
        digests = (each.get("code_sha256", CODE_DIGEST) for each in self._descriptions())
        if others := sum(digest != CODE_DIGEST for digest in digests):
            logging.getLogger("flocklet").warning(
                f"Flocklet's own code has changed since {others:,} of the runs in {self.path} were "
                "made. They are reused. If the change affects results, give --out a new folder."
            )

    def write_table(self, name: str, rows: Callable[[], Iterator[dict[str, Any]]]) -> None:
        """Write a CSV file. If the user has edited the last one, a copy of that is kept."""
        with keeping_edits(self.path / name):
            write_rows(self.path / name, rows)

    def _descriptions(self) -> Iterator[dict[str, Any]]:
        for name in filter(self.has, self._run_names()):
            yield json.loads((self.path / RUNS / name / RUN_FILE).read_bytes())


def unused_folder(name: str) -> Path:
    """Make and return ``results/NAME``, or the first of ``NAME-2``, ``NAME-3`` … that is free."""
    for number in count(1):
        path = Path("results", name if number == 1 else f"{name}-{number}")
        _make(path.parent)
        try:
            path.mkdir()
        except FileExistsError:
            continue
        return path
    raise AssertionError


@contextmanager
def open_for_writing(
    path: Path, manifest: dict[str, Any], run_names: RunNames
) -> Iterator[FolderWriter]:
    """Take a new folder, or one with part of this experiment. Others raise `InputError`.

    A study may have changed since it wrote the folder. The runs that it has lost are set aside.
    The summary is written at the end, however the block ends.
    """
    _check_compatible(path, manifest)
    _make(path)
    with _explaining_a_full_disk(path), _locked(path):
        changed = _check_compatible(path, manifest)
        _clear_drafts(path)
        if changed:
            supersede(path, run_names)
        atomic.write_text(path / MANIFEST, json.dumps(manifest, indent=1))
        bring_back(path, run_names)
        set_aside_damaged(path, run_names)
        folder = FolderWriter(path, run_names)
        folder.warn_of_other_code()
        try:
            yield folder
        except BaseException:
            with suppress(OSError):
                folder.write_table(SUMMARY, folder.rows)
            raise
        folder.write_table(SUMMARY, folder.rows)


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    try:
        lock = FileLock(path / _LOCK).acquire(timeout=0)
    except Timeout:
        raise InputError(
            f"{path}: another Flocklet is writing there. Wait, or change --out."
        ) from None
    except PermissionError:
        raise InputError(f"{path}: you may not write there. Change --out.") from None
    with lock:
        yield


@contextmanager
def _explaining_a_full_disk(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT):
            raise
        raise RunError(
            f"{path}: the disk is full ({error.strerror}). The finished runs are kept. Free some "
            "space or move the folder, then repeat the command with that folder as --out."
        ) from error


def _clear_drafts(path: Path) -> None:
    """Remove what a killed writer left half done."""
    for draft in path.glob(f"{RUNS}/.*{atomic.PARTIAL}"):
        shutil.rmtree(draft)
    for draft in path.glob(f".*{atomic.PARTIAL}"):
        if draft.is_file():
            draft.unlink()


def _make(path: Path) -> None:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{path}: cannot make this folder ({error.strerror}). Change --out."
        ) from None


def _check_compatible(path: Path, new: dict[str, Any]) -> bool:
    """Refuse a folder of other work. Tell whether it describes runs that its study has lost."""
    if not path.is_dir():
        return False
    if not (path / MANIFEST).exists():
        if not all(map(_is_ours, real_entries(path))):
            raise InputError(f"{path}: it holds other files. Give --out a new or empty folder.")
        return False
    old, is_study = read_manifest(path), new["command"] == "sweep"
    try:
        other, change = _other_work(old, new, is_study), _change(old, new)
    except (KeyError, TypeError, AttributeError):
        raise InputError(f"{path / MANIFEST}: it is damaged. Give --out a new folder.") from None
    if refusal := other or (None if is_study else change):
        raise InputError(f"{path}: it holds results {refusal}. Give --out a new folder.")
    return change is not None


def _is_ours(name: str) -> bool:
    return name == _LOCK or (name.startswith(f".{MANIFEST}") and name.endswith(atomic.PARTIAL))


def _other_work(old: dict[str, Any], new: dict[str, Any], is_study: bool) -> str | None:
    if old["command"] != new["command"]:
        return f"of `flocklet {old['command']}`"
    if is_study and old["name"] != new["name"]:
        return f"of the study '{old['name']}', not '{new['name']}'"
    if is_study and not _scenarios(old) & _scenarios(new):
        return "of a study of other scenarios"
    if old["metrics_only"] != new["metrics_only"]:
        return f"made {'with' if old['metrics_only'] else 'without'} --metrics-only"
    return None


def _scenarios(manifest: dict[str, Any]) -> set[str]:
    return {case["scenario"] for case in manifest["cases"]}


def _change(old: dict[str, Any], new: dict[str, Any]) -> str | None:
    """Say why some run that `old` describes is not among those of `new`, if one is not."""
    for key in ("package_version", "engine"):
        if old[key] != new[key]:
            return f"with {key.replace('_', ' ')} {old[key]}, not {new[key]}"
    if not _identities(old) <= _identities(new):
        return "with another scenario, other settings or other input files"
    if any(policy not in new["policies"] for policy in old["policies"]):
        return "with other policies, or a policy whose code has changed"
    was, now = old["seeds"], new["seeds"]
    if was["first"] < now["first"] or sum(was.values()) > sum(now.values()):
        return "with other seeds"
    return None


def _identities(manifest: dict[str, Any]) -> set[str]:
    keys = ("scenario", "varied", "digest")
    return {json.dumps([case[key] for key in keys]) for case in manifest["cases"]}
