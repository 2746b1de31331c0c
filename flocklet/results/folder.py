"""Taking a folder for an experiment, without overwriting other work."""

import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any

from flocklet.files import atomic
from flocklet.files.clutter import real_entries
from flocklet.results.disk_errors import FULL
from flocklet.results.layout import MANIFEST, RUNS, SUMMARY
from flocklet.results.reading import read_manifest
from flocklet.results.set_aside import (
    RunNames,
    bring_back,
    set_aside_damaged,
    supersede,
)
from flocklet.results.writer import LOCK, FolderWriter, locked
from flocklet.runtime.errors import InputError, RunError


def unused_folder(name: str) -> Path:
    """Make and return ``results/NAME``, or the first of ``NAME-2``, ``NAME-3`` … that is free."""
    for number in count(1):
        path = Path("results", name if number == 1 else f"{name}-{number}")
        _make(path.parent)
        try:
            path.mkdir()
        except FileExistsError:
            continue
        except OSError as error:
            raise _cannot_make(path, error) from None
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
    with _explaining_a_full_disk(path), locked(path) as check_lock:
        changed = _check_compatible(path, manifest)
        _clear_drafts(path)
        superseded = supersede(path, run_names) if changed else None
        atomic.write_text(path / MANIFEST, json.dumps(manifest, indent=1))
        bring_back(path, run_names)
        set_aside_damaged(path, run_names)
        folder = FolderWriter(path, run_names, check_lock)
        folder.superseded = superseded
        folder.warn_of_other_code()
        try:
            yield folder
        except BaseException:
            with suppress(OSError):
                folder.write_table(SUMMARY, folder.rows)
            raise
        folder.write_table(SUMMARY, folder.rows)


@contextmanager
def _explaining_a_full_disk(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno not in FULL:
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
        raise _cannot_make(path, error) from None


def _cannot_make(path: Path, error: OSError) -> InputError:
    return InputError(f"{path}: cannot make this folder ({error.strerror}). Change --out.")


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
    is_draft = name.startswith(f".{MANIFEST}") and name.endswith(atomic.PARTIAL)
    return is_draft or name == LOCK or name.startswith(f"{LOCK}.")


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
        return "with another scenario, other settings, or other input files or functions"
    if any(policy not in new["policies"] for policy in old["policies"]):
        return "with other policies, or a policy whose code has changed"
    if not _parameters(old) <= _parameters(new):
        return "with other parameters of a policy"
    if old.get("metrics") != new.get("metrics"):
        return "with other metrics, or a metric whose code has changed"
    was, now = old["seeds"], new["seeds"]
    if was["first"] < now["first"] or sum(was.values()) > sum(now.values()):
        return "with other seeds"
    return None


def _identities(manifest: dict[str, Any]) -> set[str]:
    keys = ("scenario", "varied", "digest")
    return {json.dumps([case[key] for key in keys]) for case in manifest["cases"]}


def _parameters(manifest: dict[str, Any]) -> set[str]:
    return {
        json.dumps([case["digest"], case["varied"], name, case.get("parameters", {}).get(name)])
        for case in manifest["cases"]
        for name in (policy["name"] for policy in manifest["policies"])
    }
