"""Dropping fixes from a log: those at an impossible speed, and those outside an area."""

from dataclasses import replace

import numpy as np

from flocklet.files.projection import Projection
from flocklet.mobility.legs import Legs, rows_of
from flocklet.mobility.places import first_few
from flocklet.mobility.recording import Recording
from flocklet.runtime.arrays import Bools, Floats, Ints
from flocklet.runtime.compiled import kernel
from flocklet.runtime.errors import InputError

Area = tuple[float, float, float, float]


def filtered(recording: Recording, max_speed: float | None, area: Area | None) -> Recording:
    """Apply ``trace.max_speed`` and then ``trace.area``, where they are set."""
    if max_speed is None and area is None:
        return recording
    if recording.places is None:
        key = "area" if max_speed is None else "max_speed"
        raise InputError(f"{recording.name}: trace.{key} applies only to logged fixes. Remove it.")
    if max_speed is not None:
        (legs,) = recording.batches
        what = f"Fixes that need more than trace.max_speed = {max_speed:g} m/s"
        recording = _without(recording, too_fast(legs, max_speed), "max_speed", what)
    return recording if area is None else _cropped(recording, area)


def too_fast(legs: Legs, max_speed: float) -> Bools:
    """Tell which fixes a device cannot reach from the longest plausible part of its stay."""
    wild = np.zeros(len(legs.begin), np.bool_)
    jumps = step_lengths(legs) > max_speed * (legs.end - legs.begin)
    if not jumps.any():
        return wild
    stay_ends, part_ends = np.flatnonzero(legs.closing), np.flatnonzero(legs.closing | jumps)
    stay = stay_ends.searchsorted(part_ends)
    # Of parts that are equally long, trust the one nearest to the crowd.
    centre = np.median(legs.origin[:2, :: 1 + len(wild) // 100_000], axis=1, keepdims=True)
    distance = np.hypot(*(legs.origin[:2, part_ends] - centre))
    ranked = np.lexsort((distance, -np.diff(part_ends, prepend=-1), stay))
    trusted = part_ends[ranked[np.unique(stay[ranked], return_index=True)[1]]]
    _mark_unreachable(legs.begin, legs.origin, trusted, stay_ends, max_speed, wild)
    return wild


@kernel
def _mark_unreachable(
    time: Floats, positions: Floats, trusted: Ints, ends: Ints, max_speed: float, wild: Bools
) -> None:
    """Walk each stay both ways from its trusted fix, measuring from the last fix that was kept."""
    for stay in range(len(ends)):
        before = ends[stay - 1] if stay else -1
        for step, stop in ((1, ends[stay] + 1), (-1, before)):
            kept = trusted[stay]
            for fix in range(trusted[stay] + step, stop, step):
                east = positions[0, fix] - positions[0, kept]
                north = positions[1, fix] - positions[1, kept]
                if np.hypot(east, north) > max_speed * abs(time[fix] - time[kept]):
                    wild[fix] = True
                else:
                    kept = fix


def step_lengths(legs: Legs) -> Floats:
    """Return each leg's length over the ground."""
    lengths: Floats = np.hypot(legs.target[0] - legs.origin[0], legs.target[1] - legs.origin[1])
    return lengths


def as_written(recording: Recording, positions: Floats) -> Floats:
    """Return (2, n) longitudes and latitudes if the file has degrees, or else x and y."""
    if recording.projection is None:
        return positions[:2]
    return np.array(recording.projection.to_degrees(positions.T)[::-1]).round(10)


def describe_fixes(recording: Recording, chosen: Bools) -> str:
    """Count some fixes, and name their first lines and devices."""
    assert recording.places is not None
    (legs,) = recording.batches
    devices = np.unique(legs.device[chosen])
    names = first_few([f"{label:.40}" for label in recording.labels_of(devices[:10])])
    owners = f"device {names}" if len(devices) == 1 else f"{len(devices):,} devices ({names})"
    return f"{recording.places.listed(np.flatnonzero(chosen))}, of {owners}"


def _cropped(recording: Recording, area: Area) -> Recording:
    (legs,) = recording.batches
    west, south, east, north = area
    x, y = as_written(recording, legs.origin)
    across = (west <= x) & (x <= east)
    if recording.projection is not None:  # The area may span the antimeridian.
        across = (x - west) % 360 <= (east - west if west <= east else east - west + 360)
    inside = across & (south <= y) & (y <= north)
    if not inside.any():
        unit = "metres" if recording.projection is None else "degrees"
        raise InputError(
            f"{recording.name}: no fix lies in trace.area. Give [west, south, east, north] in "
            f"{unit}, within [{x.min():.8g}, {y.min():.8g}, {x.max():.8g}, {y.max():.8g}]."
        )
    if recording.projection is not None and not inside.all():
        # A plane around the whole file would distort an area far from its centre.
        old, plane = recording.projection.note, Projection.around(y[inside], x[inside])
        positions = legs.origin.copy()
        positions[:2, inside] = plane.to_metres(y[inside], x[inside]).T
        notes = tuple(plane.note if note == old else note for note in recording.notes)
        moved = (replace(legs, origin=positions),)
        recording = replace(recording, batches=moved, notes=notes, projection=plane)
    return _without(recording, ~inside, "area", "Fixes outside trace.area")


def _without(recording: Recording, dropped: Bools, key: str, what: str) -> Recording:
    """Drop fixes. A device is absent outside the area, but walks on past a wild fix."""
    assert recording.places is not None
    outliers = {other: found for other, found in recording.outliers.items() if other != key}
    if not dropped.any():
        return replace(recording, outliers=outliers)
    (legs,) = recording.batches
    kept = ~dropped
    stay = (np.roll(legs.closing, 1) | (dropped & (key == "area"))).cumsum()[kept]
    joined = np.append(np.diff(stay) == 0, False)
    given = rows_of(legs.attributes, kept)
    positions = legs.origin.compress(kept, axis=1)
    return replace(
        recording,
        batches=(Legs.joining(legs.device[kept], legs.begin[kept], positions, joined, given),),
        notes=(*recording.notes, f"{what} are dropped: {describe_fixes(recording, dropped)}."),
        places=recording.places[kept],
        outliers=outliers,
    )
