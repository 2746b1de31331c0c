"""The devices that a cloudlet knows of: those reported now, and those that it lost sight of."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flocklet.agents.views import Views
from flocklet.runtime.compiled import inner_kernel
from flocklet.world.records import NOBODY, Records, distance2, in_range
from flocklet.world.tracks import continue_track, start_track

Rows = NDArray[np.int32]

_NEWEST_SLOT = 0.15
"""The last slot's share in how starved a device is. A cloudlet knows only the slots that it saw."""
_FORGOTTEN_BELOW = 0.2
_KEPT_AT_MOST = 0.98
"""So that even the fastest device is forgotten in the end."""


@inner_kernel
def read_reports(
    views: Views, member: int, tracks: Records, first: int, row_of: Rows, found: Rows, trust: float
) -> tuple[int, float, float]:
    """Start a track, from row `first` on, for each known device that no other cloudlet served.

    Return the row after the last, the devices' mean demand, and the mean number in a report.
    `row_of` is by device number, and an entry below `first` is left over from another member. A
    device that another cloudlet served gets ``-2 - member``. `found` is working space.
    """
    devices, sensed, _ = views.reports
    me, heard = views.cloudlets[views.own[member]], views.heard
    end, demand, reported = first, 0, 0
    for entry in range(heard.first[member] - 1, heard.last[member]):
        is_own = entry < heard.first[member]
        sender = views.own[member] if is_own else np.int64(heard.items[entry])
        other, count, load, waiting = views.cloudlets[sender], 0, 0, 0
        reported += sensed.last[sender] - sensed.first[sender]
        for item in range(sensed.first[sender], sensed.last[sender]):
            device = devices[sensed.items[np.uint64(item)]]
            number = np.uint64(device.id)
            if (device.served_by != me.id) & (device.served_by != NOBODY):
                row_of[number] = -2 - member
                load += device.demand * (device.served_by == other.id)
                continue
            if row_of[number] < first:
                row_of[number] = end
                track = tracks[np.uint64(end)]
                start_track(track, device)
                track.is_own = device.served_by == me.id
                track.starved = _NEWEST_SLOT * (device.served_by == NOBODY)
                end, demand = end + 1, demand + device.demand
            found[count], count, waiting = row_of[number], count + 1, waiting + device.demand
        # A neighbour is expected to serve as many of these devices as it has room for.
        left = np.float32(1 - trust * min(max(other.capacity - load, 0) / max(waiting, 1), 1.0))
        for item in range(0 if is_own else count):
            tracks[np.uint64(found[item])].need *= left
    reports = heard.last[member] - heard.first[member] + 1
    return end, demand / max(end - first, 1), reported / reports


@inner_kernel
def add_old_tracks(
    views: Views,
    member: int,
    old: Records,
    tracks: Records,
    first: int,
    end: int,
    row_of: Rows,
    fading: float,
) -> int:
    """Give the known devices their velocities, and add those out of sight by dead reckoning."""
    me = views.cloudlets[views.own[member]]
    for number in range(len(old)):
        was = old[number]
        if row_of[np.uint64(was.id)] >= first:
            track = tracks[np.uint64(row_of[np.uint64(was.id)])]
            continue_track(track, was)
            track.starved += (1 - _NEWEST_SLOT) * was.starved
            continue
        speed2 = was.vx**2 + was.vy**2 + was.vz**2
        weight = was.weight * min(1 - fading / (1 + 4 * speed2), _KEPT_AT_MOST)
        if weight > _FORGOTTEN_BELOW and row_of[np.uint64(was.id)] != -2 - member:
            tracks[end] = was
            track = tracks[end]
            track.x, track.y, track.z = was.x + was.vx, was.y + was.vy, was.z + was.vz
            track.missed, gap = was.missed + 1, math.sqrt(distance2(track, me))
            if not was.missed and 0 < gap <= me.radius:
                # It is not where it should be. The nearer the rim, the likelier it has crossed it.
                scale, weight = (me.radius + 0.5) / gap - 1, weight * gap / me.radius
                track.x += scale * (track.x - me.x)
                track.y += scale * (track.y - me.y)
                track.z += scale * (track.z - me.z)
            track.weight = track.need = weight
            track.is_own = was.is_own and track.missed == 1
            end += not is_in_sight(views, member, track.x, track.y, track.z)
    return end


@inner_kernel
def is_in_sight(views: Views, member: int, x: Any, y: Any, z: Any) -> bool:
    """Tell whether the member, or a neighbour that it heard, senses the point."""
    heard, seen = views.heard, False
    for entry in range(heard.first[member] - 1, heard.last[member]):
        is_own = entry < heard.first[member]
        other = views.cloudlets[views.own[member] if is_own else np.int64(heard.items[entry])]
        seen |= in_range(other, (other.x - x) ** 2 + (other.y - y) ** 2 + (other.z - z) ** 2)
    return seen
