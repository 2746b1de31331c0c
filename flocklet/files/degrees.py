"""Whether columns called x and y hold longitude and latitude rather than metres."""

import numpy as np

from flocklet.runtime.arrays import Floats

FASTEST = 0.003
"""Degrees a second: an airliner. In metres a second it would be a snail."""


def look_like_degrees(points: Floats, speed: float | None = None) -> bool:
    """Judge (n, 2) points, NaN where unknown, and for a trace their usual speed in units a second.

    Degrees have many decimals, and lie close together far from zero or change very slowly.
    """
    points = points[:: 1 + len(points) // 100_000]
    points = points[~np.isnan(points).any(axis=1)]
    size = np.abs(points)
    if not len(points) or np.mean((size.min(axis=1) <= 90) & (size.max(axis=1) <= 180)) < 0.9:
        return False
    low, middle, high = np.quantile(points, [0.1, 0.5, 0.9], axis=0)
    spread, distance = float((high - low).max()), float(np.hypot(*middle))
    if distance < 1 or not spread or _has_decimals(points, at_most=1):
        return False
    within_a_metre = spread < 1 and distance > 5
    precise = not _has_decimals(points, at_most=2)
    if speed is None:
        return within_a_metre or (precise and distance > 5 * spread)
    # Times may count steps, not seconds, so points within a metre are allowed more speed.
    return (precise and speed < FASTEST) or (within_a_metre and speed < 10 * FASTEST)


def _has_decimals(points: Floats, at_most: int) -> bool:
    return bool(np.allclose(points, points.round(at_most), rtol=0, atol=1e-9))
