"""What a cloudlet sees in one slot, with its neighbours' help."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flocklet.agents.marginal.window import Map, Window, holds, place_of, size_of, span
from flocklet.agents.views import Views
from flocklet.compiled import inline_kernel, inner_kernel
from flocklet.world.records import NOBODY, Records


class Sight(NamedTuple):
    """Working space, which each member fills in its turn."""

    seen: Map
    """1 where this cloudlet, or a neighbour that it heard, can sense."""
    devices: Map
    known_to: NDArray[np.int32]
    """By device number, 1 + the last member that knew of it."""
    neighbour_of: NDArray[np.int32]
    """By 1 + cloudlet number, 1 + the last member that kept its neighbours."""
    rows: NDArray[np.uint32]
    """The known devices in the window, those that it senses itself first."""


def new_sight(size: int, views: Views) -> Sight:
    """Make working space for maps of `size` cells."""
    devices, (seen, present) = views.reports.devices, np.zeros((2, size), np.float32)
    known_to = np.zeros(devices["id"].max(initial=0) + 1, np.int32)
    rows = np.empty(len(devices) + 1, np.uint32)
    return Sight(seen, present, known_to, np.zeros(views.fleet_size + 1, np.int32), rows)


@inner_kernel
def look(
    views: Views, member: int, window: Window, neighbours: Records, sight: Sight, followed: Records
) -> tuple[float, float, int]:
    """Fill in the sight, and put in `followed` the devices that are this cloudlet's to look after.

    Return the known devices' mean demand, the mean number in a report, and the number followed.
    A device beyond its own radius that some unknown cloudlet serves is left out of the count.
    """
    devices, sensed, _ = views.reports
    me, stamp, heard = views.cloudlets[views.own[member]], member + 1, views.heard
    for place in range(size_of(window)):
        sight.seen[place] = sight.devices[place] = 0
    sight.neighbour_of[NOBODY + 1] = sight.neighbour_of[me.id + 1] = stamp
    for number in range(len(neighbours)):
        sight.neighbour_of[neighbours[number].id + 1] = stamp

    reported = known = demand = inside = own = 0
    for entry in range(heard.first[member] - 1, heard.last[member]):
        is_own = entry < heard.first[member]
        sender = views.own[member] if is_own else np.int64(heard.items[entry])
        _mark(sight.seen, window, views.cloudlets[sender])
        reported += sensed.last[sender] - sensed.first[sender]
        for item in range(sensed.first[sender], sensed.last[sender]):
            row = sensed.items[np.uint64(item)]
            device = devices[row]
            is_new = sight.known_to[np.uint64(device.id)] != stamp
            sight.known_to[np.uint64(device.id)] = stamp
            known += is_new
            demand += device.demand * is_new
            sight.rows[np.uint64(inside)] = row
            inside += is_new & holds(window, device.x, device.y, device.z)
        own = inside if is_own else own

    count = 0
    for number in range(inside):
        device, is_own = devices[sight.rows[number]], number < own
        counts = is_own | (sight.neighbour_of[np.uint64(device.served_by + 1)] == stamp)
        sight.devices[place_of(window, device.x, device.y, device.z)] += np.float32(counts)
        followed[np.uint64(count)] = device
        count += (device.served_by == me.id) | is_own & (device.served_by == NOBODY)
    return demand / max(known, 1), reported / (heard.last[member] - heard.first[member] + 1), count


@inline_kernel
def _mark(seen: Map, window: Window, cloudlet: Any) -> None:
    reach = cloudlet.radius**2
    for z in range(*span(cloudlet.z, reach, window.z, window.height)):
        for x in range(*span(cloudlet.x, reach - (z - cloudlet.z) ** 2, window.x, window.width)):
            room = reach - (z - cloudlet.z) ** 2 - (x - cloudlet.x) ** 2
            for y in range(*span(cloudlet.y, room, window.y, window.depth)):
                seen[place_of(window, x, y, z)] = 1
