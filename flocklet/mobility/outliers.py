"""Finding wild fixes and distant devices in a log, and the keys that would drop them."""

from dataclasses import replace
from functools import partial
from math import ceil, floor, log10
from typing import Any

import numpy as np

from flocklet.mobility.filters import (
    as_written,
    describe_fixes,
    filtered,
    step_lengths,
    too_fast,
)
from flocklet.mobility.legs import Legs
from flocklet.mobility.recording import Recording
from flocklet.mobility.settings import ReadingSettings
from flocklet.runtime.arrays import Bools, Floats

FASTEST = 100.0
"""Metres a second. No speed below this is called impossible."""
USUAL_SPEEDS = 20
"""Nor is one below this many times the median speed."""
SHORTEST_JUMP = 200.0
"""Metres. Shorter jumps are a receiver's noise."""
USUAL_RADII = 10
"""A distant device is this many times farther from the centre than the crowd's core."""
CORE = 0.66
"""The share of the devices that makes the core."""
FEW = 0.05
"""If a greater share is distant, empty space must also set it apart."""
NEAREST = 1000.0
"""Metres. Nothing nearer to the centre is called distant."""


def with_outliers(recording: Recording, settings: ReadingSettings) -> Recording:
    """Fill in `Recording.outliers`, for the keys that the user has not set."""
    if recording.places is None:
        return recording
    found: dict[str, tuple[Any, str]] = {}
    (legs,) = recording.batches
    rest = recording
    if settings.max_speed is None and (speed := _impossible_speed(recording, legs)):
        found["max_speed"] = (
            speed,
            f"Wild fixes, which need more than {speed:g} m/s: "
            f"{describe_fixes(recording, too_fast(legs, speed))}. "
            f"--set trace.max_speed={speed:g} drops them.",
        )
        rest = filtered(recording, speed, None)
        (legs,) = rest.batches
    if settings.area is None and (far := _distant(legs)).any():
        points = as_written(rest, legs.origin)
        area = area_around(points[:, ~far])
        far &= ((area[:2] > points.T) | (area[2:] < points.T)).any(axis=1)
        if far.any():
            found["area"] = (
                area,
                f"Fixes far from all others: {describe_fixes(rest, far)}. "
                f"--set {area_key(area)} drops them.",
            )
    return replace(recording, outliers=found)


def area_around(points: Floats) -> list[float]:
    """Return round values of west, south, east and north that enclose (2, n) points."""
    least, greatest = points.min(axis=1), points.max(axis=1)
    digits = 1 - floor(log10(max((greatest - least).max(), 1e-3)))
    sides = [floor(side * 10.0**digits) - 1 for side in least]
    sides += [ceil(side * 10.0**digits) + 1 for side in greatest]
    return [round(side / 10.0**digits, digits) for side in sides]


def area_key(area: list[float]) -> str:
    """Write the key as it can be pasted into a shell."""
    return f"'trace.area=[{','.join(f'{side:.12g}' for side in area)}]'"


def _impossible_speed(recording: Recording, legs: Legs) -> float | None:
    """Return a round speed that only wild fixes need, if there are any."""
    lengths, durations = step_lengths(legs), legs.end - legs.begin
    long = lengths > SHORTEST_JUMP
    if not (lengths[long] > FASTEST * durations[long]).any():
        return None
    usual = np.median(lengths[durations > 0] / durations[durations > 0])
    speed = float(f"{max(FASTEST, USUAL_SPEEDS * usual):.0e}")
    if not (lengths[long] > speed * durations[long]).any():
        return None
    if recording.projection is not None:
        return speed
    # Simulators teleport vehicles and wrap walkers around, but never far out of the area.
    sound = legs.origin[:2].compress(~too_fast(legs, speed), axis=1)
    widened = np.ptp(legs.origin[:2], axis=1).max() > 2 * np.ptp(sound, axis=1).max()
    return speed if widened else None


def _distant(legs: Legs) -> Bools:
    """Tell which fixes are far from the crowd, and were not reached from it step by step."""
    some = slice(None, None, 1 + len(legs.begin) // 100_000)
    # Each device has one vote, however often it reports.
    _, device, counts = np.unique(legs.device[some], return_inverse=True, return_counts=True)
    votes = 1 / counts[device]
    quantile = partial(np.quantile, weights=votes, method="inverted_cdf")
    x, y = (axis - quantile(axis[some], 0.5) for axis in legs.origin[:2])
    radius = np.hypot(x, y)
    limit = max(USUAL_RADII * float(quantile(radius[some], CORE)), NEAREST)
    starts = np.flatnonzero(np.roll(legs.closing | (step_lengths(legs) > limit / 2), 1))
    far = np.repeat(np.minimum.reduceat(radius, starts) > limit, np.diff(starts, append=len(x)))
    # Many devices that thin out around a hotspot are part of the crowd.
    if np.average(far[some], weights=votes) > FEW:
        return far & bool(radius[far].min() > USUAL_RADII / 2 * radius[~far].max())
    return far
