"""From a log as it is written, with dates and degrees, to seconds and metres."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np

from flocklet.files.degrees import look_like_degrees
from flocklet.files.projection import Projection, check_degrees, on_earth
from flocklet.files.table import NoRowsError
from flocklet.mobility.formats.fixes import Fixes, join_fixes
from flocklet.mobility.places import Places
from flocklet.mobility.recording import Recording
from flocklet.mobility.settings import ReadingSettings
from flocklet.runtime.arrays import Bools, Floats
from flocklet.runtime.errors import InputError

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
RARE_FAULTS = 0.01
"""Up to this share of fixes may be off the Earth. More mean that the columns are not degrees."""

Point = tuple[int, int, int, float, float, float, float]
"""A line of a log: its number, device, stretch, time, longitude, latitude and altitude or NaN."""


def epoch_seconds(text: str) -> float:
    """Read an ISO 8601 time, which is in UTC if it has no zone. Raises `ValueError`."""
    moment = datetime.fromisoformat(text)
    return (moment.replace(tzinfo=moment.tzinfo or UTC) - EPOCH).total_seconds()


def from_first_fix(fixes: Fixes) -> Fixes:
    """Count times that are dates, in seconds since 1970, from the earliest."""
    first = fixes.time.min()
    try:
        origin = f"Time 0 is {(EPOCH + timedelta(seconds=first)).isoformat(' ')}."
    except OverflowError:
        place = fixes.place(int(fixes.time.argmin()))
        raise InputError(f"{fixes.name}, {place}: the date is out of range. Correct it.") from None
    # A date as a double is good to a microsecond, and no further.
    return replace(fixes, time=np.round(fixes.time - first, 6), notes=(*fixes.notes, origin))


def project_fixes(fixes: Fixes, *, heights: bool) -> Fixes:
    """Turn longitude, latitude and altitude into metres east, north and, with `heights`, up."""
    east, north, up = fixes.positions
    rows = np.flatnonzero(~np.isnan(east) & ~_without_signal(east, north))
    if not len(rows):
        return fixes
    faulty = rows[~on_earth(north[rows], east[rows])]
    zeros = int((~np.isnan(east)).sum()) - len(rows)
    if 0 < len(faulty) <= RARE_FAULTS * len(rows):
        rows = np.setdiff1d(rows, faulty, assume_unique=True)
    check_degrees(north[rows], east[rows], lambda at: f"{fixes.name}, {fixes.place(rows[at])}")
    plane = Projection.around(north[rows], east[rows])
    positions = np.full_like(fixes.positions, np.nan)
    positions[:2, rows] = plane.to_metres(north[rows], east[rows]).T
    positions[2, rows] = up[rows] if heights else 0.0
    if (unknown := np.isnan(positions[2, rows])).any():
        raise InputError(
            f"{fixes.name}, {fixes.place(rows[unknown.argmax()])}: this fix has no altitude. "
            "Add one, or leave heights out with --set trace.dimensions=2."
        )
    notes = [plane.note]
    if not heights and not np.isnan(up).all():
        notes.append("Altitudes are left out. --set trace.dimensions=3 keeps them.")
    if zeros:
        notes.append(f"Fixes at 0° N, 0° E read as absences: {zeros:,}.")
    if len(faulty):
        notes.append(f"Fixes that are not on Earth read as absences: {fixes.place.listed(faulty)}.")
    return replace(
        fixes, positions=positions, unit="m", notes=(*fixes.notes, *notes), projection=plane
    )


def _without_signal(east: Floats, north: Floats) -> Bools:
    """Find the zeros that loggers write for no fix, unless the trace really is near that spot."""
    zero: Bools = (east == 0) & (north == 0)
    near = (np.abs(east) < 1) & (np.abs(north) < 1) & ~zero
    return zero & (not near.any() and not zero[~np.isnan(east)].all())


def log_fixes(
    path: Path,
    points: Sequence[Point] | Floats,
    labels: Sequence[str],
    settings: ReadingSettings,
    *,
    dated: bool = True,
    notes: tuple[str, ...] = (),
) -> Fixes:
    """Gather a GPS receiver's points."""
    if not len(points):
        raise NoRowsError(f"{path}: it has no track point with a fix. Give a recorded track.")
    table = np.asarray(points).T
    lines, device, segment = table[:3].astype(np.int64)
    time, positions, place = table[3].copy(), table[4:].copy(), Places(lines)
    if (faulty := ~np.isfinite(table[3:6]).all(axis=0)).any():
        raise InputError(f"{path}, {place(int(faulty.argmax()))}: not a number. Correct the fix.")
    fixes = Fixes(str(path), place, device, labels, time, positions, {}, segment, notes)
    return replace(fixes, unit="deg", heights=settings.dimensions == 3, dated=dated, has_ids=False)


def join_log(fixes: Fixes, settings: ReadingSettings) -> Recording:
    """Bring dates to seconds and degrees to metres, and join the fixes."""
    if fixes.dated:
        fixes = from_first_fix(fixes)
    if fixes.unit == "deg":
        fixes = project_fixes(fixes, heights=fixes.heights)
    recording = join_fixes(fixes, settings.max_gap)
    if fixes.unit is None:
        _refuse_degrees(recording)
    return recording


def _refuse_degrees(recording: Recording) -> None:
    (legs,) = recording.batches
    some = slice(None, None, 1 + len(legs.begin) // 100_000)
    steps = np.hypot(*(legs.target[:2, some] - legs.origin[:2, some]))
    speeds = steps[steps > 0] / (legs.end[some] - legs.begin[some])[steps > 0]
    if look_like_degrees(legs.origin[:2].T, float(np.median(speeds)) if len(speeds) else None):
        x, y = legs.origin[:2, 0]
        fix = "Use --set trace.unit=deg if x is longitude and y is latitude"
        if abs(y) > 90:
            fix = "Name them lat and lon, in the header or in trace.columns"
        raise InputError(
            f"{recording.name}: positions such as x = {x:.9g}, y = {y:.9g} look like degrees. "
            f"{fix}, or use --set trace.unit=m if they are metres."
        )
