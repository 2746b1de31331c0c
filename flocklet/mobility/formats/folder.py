"""Several logs as one trace. A file without ids is a device, and so is a GeoLife user's folder."""

import re
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path, PurePosixPath

import numpy as np

from flocklet.files import limits
from flocklet.files.folders import is_data
from flocklet.files.table import NoRowsError
from flocklet.mobility.formats.fixes import Fixes
from flocklet.mobility.places import Places, first_few
from flocklet.runtime.errors import InputError

MAX_NOTES = 5


def read_folder(path: Path, files: Mapping[str, Path], read: Callable[[Path], Fixes]) -> Fixes:
    """Read the data among `files`, which are given by their names below `path`."""
    logs: dict[str, Fixes] = {}
    owners, skipped, count = [], [], 0
    tracks = {name for name, file in files.items() if _is_geolife(file)} or set(
        filter(is_data, files)
    )
    usual = Counter(files[name].suffix for name in sorted(tracks)).most_common(1)
    for name, file in files.items():
        fixes = _fixes_of(file, read, usual[0][0]) if name in tracks else None
        if fixes is None:
            skipped.append(name)
            continue
        logs[name] = fixes
        owners.append(_owner(name, file))
        _check_alike(next(iter(logs.values())), fixes)
        if (count := count + len(fixes.time)) > limits.FIXES:
            raise InputError(
                f"{path}: it has more than the limit of {limits.FIXES:,} fixes. "
                "Pick some files with a pattern in quotes, such as 'FOLDER/1*.txt'."
            )
    if not logs:
        cause = "none of its files holds a track" if files else "no file is there"
        raise InputError(f"{path}: {cause}. Check the path.")
    merged = _merged(str(path), logs, _short_names(owners))
    notes = [f"Files read: {len(logs):,}, {_devices_in_words(logs, len(set(owners)))}."]
    if skipped:
        notes.append(f"Files without a track, not read: {len(skipped):,} ({first_few(skipped)}).")
    return replace(merged, notes=(*notes, *merged.notes))


def _fixes_of(file: Path, read: Callable[[Path], Fixes], usual_suffix: str) -> Fixes | None:
    """Return None for an empty file."""
    try:
        return read(file)
    except NoRowsError:
        return None
    except InputError as error:
        if file.suffix == usual_suffix:
            raise
        fix = f"To leave it out, give a pattern in quotes, such as 'FOLDER/*{usual_suffix}'."
        raise InputError(f"{error} {fix}") from None


def _is_geolife(file: Path) -> bool:
    return file.absolute().parent.name.lower() == "trajectory" and ".plt" in file.name.lower()


def _owner(name: str, file: Path) -> str:
    """Name the device of a file that has no ids."""
    if _is_geolife(file):
        return "/".join(PurePosixPath(name).parts[:-2]) or file.absolute().parent.parent.name
    return re.sub(r"(?i)(\.[a-z]\w*)?(\.gz)?$", "", name, count=1) or name


def _short_names(owners: list[str]) -> list[str]:
    """Drop the folders from the names, if they then still differ."""
    short = [PurePosixPath(owner).name for owner in owners]
    return short if len(set(short)) == len(set(owners)) else owners


def _devices_in_words(logs: Mapping[str, Fixes], owners: int) -> str:
    if any(fixes.has_ids for fixes in logs.values()):
        return "in which the same id is the same device"
    return "with a device for each " + ("file or track" if owners == len(logs) else "user or name")


def _check_alike(first: Fixes, other: Fixes) -> None:
    for has, what in (
        (lambda fixes: fixes.unit == "deg", "latitude and longitude"),
        (lambda fixes: fixes.dated, "dates"),
        (lambda fixes: "demand" in fixes.attributes, "demands"),
    ):
        if has(first) != has(other):
            one, rest = (first, other) if has(first) else (other, first)
            raise InputError(
                f"{rest.name}: it has no {what}, but {one.name} has. Make the files alike, or pick "
                "some with a pattern in quotes, such as 'FOLDER/*.gpx'."
            )


def _merged(source: str, logs: Mapping[str, Fixes], owners: list[str]) -> Fixes:
    keys: dict[str, int] = {}
    groups: dict[str, str] = {}
    devices, segments, segment_count = [], [], 0
    parts = list(logs.values())
    for fixes, owner in zip(parts, owners, strict=True):
        labels = list(fixes.labels or ())
        if not fixes.has_ids:
            labels = [owner] if len(labels) == 1 else [f"{owner}/{label}" for label in labels]
        for name, in_file in zip(labels, fixes.labels or (), strict=True):
            if in_file in fixes.groups:
                groups.setdefault(name, fixes.groups[in_file])
        devices.append(np.array([keys.setdefault(n, len(keys)) for n in labels])[fixes.device])
        # Segments start anew in each file. Plain tables have none, so a device walks on.
        own = np.zeros(len(fixes.time), np.int64) if fixes.segment is None else fixes.segment + 1
        segments.append(own + segment_count * (own > 0))
        segment_count += int(own.max())
    files = tuple(f"{name}, {fixes.place.word}" for name, fixes in logs.items())
    file = np.repeat(np.arange(len(parts)), [len(fixes.time) for fixes in parts])
    attributes = {  # In a file with no priority column, no device has priority.
        name: np.concatenate([f.attributes.get(name, np.zeros_like(f.device)) for f in parts])
        for name in sorted({name for fixes in parts for name in fixes.attributes})
    }
    notes = {re.sub(r"^Columns of .*? that", "Columns that", n) for f in parts for n in f.notes}
    return replace(
        parts[0],
        name=source,
        place=Places(np.concatenate([fixes.place.lines for fixes in parts]), "", files, file),
        device=np.concatenate(devices),
        labels=list(keys),
        time=np.concatenate([fixes.time for fixes in parts]),
        positions=np.hstack([fixes.positions for fixes in parts]),
        attributes=attributes,
        groups=groups,
        segment=np.concatenate(segments) if segment_count else None,
        notes=tuple(sorted(notes)[:MAX_NOTES]),
        heights=all(fixes.heights for fixes in parts),
    )
