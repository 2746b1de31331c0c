"""``nearest`` and ``sticky`` where a cloudlet reaches all within its radius, without any pairs.

They give what the functions of `rules` give, which list every pair first.
"""

from typing import Any

import numpy as np

from flocklet.runtime.arrays import Bools, Ints
from flocklet.runtime.compiled import inline_kernel, inner_kernel, kernel
from flocklet.world.records import ID_BITS, ID_MASK, NOBODY, Records, distance2, in_range
from flocklet.world.slot import Association
from flocklet.world.spatial_index import Index, Rows, collect

NO_PRIORITY = np.empty(0, np.bool_)

# A cloudlet's rank for a device is (squared distance << ID_BITS) + its number: least is best.
_UNRANKED = 2**63 - 1


@kernel
def associate_within_radius(
    devices: Records,
    device_index: Index,
    cloudlets: Records,
    cloudlet_index: Index,
    keep: bool,
    priority: Bools,
) -> tuple[Association, Ints, Bools]:
    """Return the fields of an `Associated`.

    With `keep`, a device stays with last slot's cloudlet if it can. Both record arrays are in the
    order of their numbers, and each index holds the same records.
    """
    room, widest = np.empty(len(cloudlets), np.int64), 0.0
    for number in range(len(cloudlets)):
        room[number], widest = cloudlets[number].capacity, max(widest, cloudlets[number].radius)
    ranks, chosen = np.empty(len(devices), np.int64), np.empty(len(devices), np.int32)
    found = np.empty(max(len(devices), len(cloudlets)) + 1, np.uint32)
    _find_closest(device_index, cloudlet_index.items, found, ranks, chosen)
    can_connect = chosen != NOBODY
    waiting = np.empty(len(devices), np.uint32)
    for has_priority in range(1 if len(priority) else 0, -1, -1):
        count = 0
        for row in range(len(devices)):
            if len(priority) and priority[row] != has_priority:
                continue
            if keep and _keeps(devices[row], cloudlets, room):
                chosen[row] = devices[row].served_by
            else:
                waiting[count], count = row, count + 1
        for entry in range(count):
            device, choice = devices[waiting[entry]], chosen[waiting[entry]]
            if choice != NOBODY and room[choice] < device.demand:
                choice = _closest_with_room(device, cloudlet_index, widest, room, found)
                chosen[waiting[entry]] = choice
            if choice != NOBODY:
                room[choice] -= device.demand
    for number in range(len(cloudlets)):
        room[number] = cloudlets[number].capacity - room[number]
    return chosen, room, can_connect


@inline_kernel
def _keeps(device: Any, cloudlets: Records, room: Ints) -> Any:
    """Take the device's demand from last slot's cloudlet, if that has range and room."""
    if device.served_by == NOBODY:
        return False
    cloudlet = cloudlets[device.served_by]
    can_serve = _can_serve(cloudlet, distance2(device, cloudlet), device, room)
    room[cloudlet.id] -= device.demand * can_serve
    return can_serve


@inline_kernel
def _can_serve(cloudlet: Any, gap: Any, device: Any, room: Ints) -> Any:
    return cloudlet.active and in_range(cloudlet, gap) and device.demand <= room[cloudlet.id]


@inner_kernel
def _find_closest(
    devices: Index, cloudlets: Records, found: Rows, ranks: Ints, closest: Association
) -> None:
    """Fill in each device's first choice, whether or not it has room."""
    for row in range(len(ranks)):
        ranks[row] = _UNRANKED
    for number in range(len(cloudlets)):
        cloudlet = cloudlets[number]
        if cloudlet.active:
            for hit in range(collect(devices, cloudlet, cloudlet.radius, found, 0)):
                item = found[hit]
                rank = (distance2(devices.items[item], cloudlet) << ID_BITS) + cloudlet.id
                ranks[item] = min(ranks[item], rank)
    for row in range(len(ranks)):
        closest[devices.order[row]] = NOBODY if ranks[row] == _UNRANKED else ranks[row] & ID_MASK


@inline_kernel
def _closest_with_room(
    device: Any, cloudlets: Index, widest: float, room: Ints, found: Rows
) -> int:
    best = _UNRANKED
    for hit in range(collect(cloudlets, device, widest, found, 0)):
        cloudlet = cloudlets.items[found[hit]]
        gap = distance2(device, cloudlet)
        if _can_serve(cloudlet, gap, device, room):
            best = min(best, (gap << ID_BITS) + cloudlet.id)
    return NOBODY if best == _UNRANKED else best & ID_MASK
