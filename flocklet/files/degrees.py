"""Whether columns called x and y hold true metres, or degrees, or a distorted map."""

import numpy as np

from flocklet.files.projection import Projection, on_earth
from flocklet.runtime.arrays import Floats

FASTEST = 0.003
"""Degrees a second: an airliner. In metres a second it would be a snail."""
_MERCATOR_RADIUS = 6_378_137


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
    if distance < 1 or not spread or has_decimals(points, at_most=1):
        return False
    within_a_metre = spread < 1 and distance > 5
    precise = not has_decimals(points, at_most=2)
    if speed is None:
        return within_a_metre or (precise and distance > 5 * spread)
    # Times may count steps, not seconds, so points within a metre are allowed more speed.
    return (precise and speed < FASTEST) or (within_a_metre and speed < 10 * FASTEST)


def has_decimals(points: Floats, at_most: int) -> bool:
    """Tell whether no coordinate has more decimals than this."""
    return bool(np.allclose(points, points.round(at_most), rtol=0, atol=1e-9))


def distort(points: Floats, latitude: Floats, longitude: Floats) -> bool:
    """Tell whether (n, 2) points are a map of these degrees whose unit is not a true metre.

    Web Mercator is one: at 60° N it doubles every distance. Unrelated points give False.
    """
    known = ~np.isnan(points).any(axis=1) & on_earth(latitude, longitude)
    if known.sum() < 0.5 * (~np.isnan(points).any(axis=1)).sum() or not known.any():
        return False
    rows = np.flatnonzero(known)[:: 1 + known.sum() // 100_000]
    points, degrees = points[rows], np.column_stack([longitude[rows], latitude[rows]])
    east, north = np.radians(degrees.clip(None, (360, 89.9))).T
    mercator = _MERCATOR_RADIUS * np.column_stack([east, np.arcsinh(np.tan(north))])
    if np.abs(degrees).max() > 0.01 and any(
        np.median(np.abs(points - known_map).max(axis=1)) < error
        for known_map, error in ((mercator, 200), (degrees, 1e-4), (degrees[:, ::-1], 1e-4))
    ):
        return True
    metres = Projection.centred_on(*degrees.T[::-1]).to_metres(*degrees.T[::-1])
    metres, points = metres - metres.mean(axis=0), points - points.mean(axis=0)
    true, written = np.linalg.norm(metres), np.linalg.norm(points)
    # Any three points fit some map, and rounded degrees blur a small area.
    if len(np.unique(degrees, axis=0)) < 4 or true < 100 * np.sqrt(len(rows)) or not written:
        return False
    misfit = np.linalg.norm(metres @ np.linalg.lstsq(metres, points)[0] - points)
    return bool(misfit < 0.05 * written and abs(written / true - 1) > 0.02)
