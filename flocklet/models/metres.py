"""Refusing degrees in a key that takes the trace's metres."""

from collections.abc import Sequence

import numpy as np

from flocklet.runtime.errors import InputError
from flocklet.world.crowd import Crowd

_NEAR_IF_WHOLE, _NEAR = 1, 5
"""Degrees. Whole numbers are more likely to be metres, so they must fit the place better."""


def as_degrees(row: Sequence[float], trace: Crowd | None) -> list[float] | None:
    """If a point or a box names the place of a trace in degrees, return it in metres.

    It may have latitude or longitude first.
    """
    if trace is None or trace.projection is None or not any(row):
        return None
    points, plane = np.reshape(row, (-1, 2)), trace.projection
    whole_point = len(points) == 1 and not (points % 1).any()
    for east, north in (points.T, points.T[::-1]):
        apart = np.abs([(east - plane.longitude + 180) % 360 - 180, north - plane.latitude])
        on_earth = (np.abs(north) <= 90).all() and (np.abs(east) <= 360).all()
        if on_earth and apart.max() <= (_NEAR_IF_WHOLE if whole_point else _NEAR):
            return list(plane.to_metres(north, east).round(1).ravel().tolist())
    return None


def refuse_degrees(where: str, rows: Sequence[Sequence[float]], trace: Crowd | None) -> None:
    """Raise an `InputError` for a point or a box that is in degrees. `where` names the key."""
    for row in rows:
        if metres := as_degrees(row, trace):
            raise InputError(
                f"{where} has {list(row)}, and these look like degrees. Give metres east and "
                f"north of the middle of the trace, which for this place are {metres}."
            )
