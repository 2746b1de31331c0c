"""Following devices from slot to slot by their numbers, for policies that predict them."""

from typing import Any

import numpy as np

from flocklet.runtime.compiled import inline_kernel

TRACK = np.dtype(
    [
        ("id", "<i4"),
        ("age", "i1"),  # sightings before this one, up to a few
        ("is_own", "?"),  # whether the cloudlet that keeps the track served it last
        ("missed", "<i2"),  # slots since the last sighting
        *((name, "<f8") for name in ("x", "y", "z")),  # cells
        *((name, "<f4") for name in ("vx", "vy", "vz")),  # cells a slot
        ("weight", "<f4"),  # 1, or less while the device is out of sight
        ("need", "<f4"),  # the part of that which no other cloudlet is expected to meet
        ("starved", "<f4"),  # from 0 for a device that is always served, to 1 for one that never is
    ],
    align=True,
)

_NEWEST_SHARE = 0.6
"""The last move's share in a velocity. Moves are whole cells, so one alone is a rough guide."""
_OLDEST = 100


@inline_kernel
def start_track(track: Any, device: Any) -> None:
    """Fill in the track of a device as if it were seen for the first time."""
    track.id, track.x, track.y, track.z = device.id, device.x, device.y, device.z
    track.vx = track.vy = track.vz = track.age = track.missed = 0
    track.weight = track.need = 1
    track.is_own, track.starved = False, 0


@inline_kernel
def continue_track(track: Any, was: Any) -> None:
    """Correct last slot's velocity by how far the device is from where that would have taken it."""
    share = np.float32(_NEWEST_SHARE if was.age else 1.0) / np.float32(1 + was.missed)
    track.vx = was.vx + share * (track.x - was.x - was.vx)
    track.vy = was.vy + share * (track.y - was.y - was.vy)
    track.vz = was.vz + share * (track.z - was.z - was.vz)
    track.age = min(was.age + 1, _OLDEST)
