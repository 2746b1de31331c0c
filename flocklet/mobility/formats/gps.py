"""Projecting fixes in latitude and longitude onto a plane."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np

from flocklet.arrays import Bools, Floats
from flocklet.errors import InputError
from flocklet.files.projection import Projection, check_degrees
from flocklet.mobility.formats.fixes import Fixes, at_lines, join_fixes
from flocklet.mobility.recording import Recording
from flocklet.mobility.settings import ReadingSettings

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
RECEIVER_JITTER = 100.0
"""Metres. A receiver may log twice in a second and write only the whole second."""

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
    check_degrees(north[rows], east[rows], lambda at: f"{fixes.name}, {fixes.place(rows[at])}")
    # Distinct points, so that a repeated row does not move the centre.
    distinct = np.unique(east[rows] + 1j * north[rows])
    plane = Projection.centred_on(distinct.imag, distinct.real)
    positions = np.full_like(fixes.positions, np.nan)
    positions[:2, rows] = plane.to_metres(north[rows], east[rows]).T
    positions[2, rows] = up[rows] if heights else 0.0
    if (unknown := np.isnan(positions[2, rows])).any():
        raise InputError(
            f"{fixes.name}, {fixes.place(rows[unknown.argmax()])}: this fix has no altitude. "
            "Add one, or leave heights out with --set trace.dimensions=2."
        )
    notes = [f"x is east and y north of {plane.latitude:.6f}° N, {plane.longitude:.6f}° E."]
    if not heights and not np.isnan(up).all():
        notes.append("Altitudes are left out. --set trace.dimensions=3 keeps them.")
    if lost := int((~np.isnan(east)).sum()) - len(rows):
        notes.append(f"Fixes at 0° N, 0° E read as absences: {lost:,}.")
    return replace(
        fixes, positions=positions, gps=True, notes=(*fixes.notes, *notes), projection=plane
    )


def _without_signal(east: Floats, north: Floats) -> Bools:
    """Find the zeros that loggers write for no fix, unless the trace really is near that spot."""
    zero: Bools = (east == 0) & (north == 0)
    near = (np.abs(east) < 1) & (np.abs(north) < 1) & ~zero
    return zero & (not near.any() and not zero[~np.isnan(east)].all())


def join_log(
    path: Path,
    points: Sequence[Point],
    labels: Sequence[str],
    settings: ReadingSettings,
    *,
    dated: bool = True,
    notes: tuple[str, ...] = (),
) -> Recording:
    """Make a recording of a GPS receiver's points."""
    if not points:
        raise InputError(f"{path}: it has no track point with a fix. Give a recorded track.")
    table = np.array(points).T
    lines, device, segment = table[:3].astype(np.int64)
    place = at_lines(lines)
    if (faulty := ~np.isfinite(table[3:6]).all(axis=0)).any():
        raise InputError(f"{path}, {place(int(faulty.argmax()))}: not a number. Correct the fix.")
    fixes = Fixes(str(path), place, device, labels, table[3], table[4:], None, segment, notes=notes)
    fixes = project_fixes(
        from_first_fix(fixes) if dated else fixes, heights=settings.dimensions == 3
    )
    return join_fixes(fixes, settings.max_gap, jitter=RECEIVER_JITTER)
