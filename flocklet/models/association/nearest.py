"""Which cloudlet serves which device. No policy has a say in it."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from flocklet.runtime.arrays import Bools, Ints
from flocklet.runtime.compiled import inline_kernel, inner_kernel, kernel
from flocklet.world.records import CLOUDLET, NOBODY, Records, copy_of, distance2
from flocklet.world.spatial_index import Index, Rows, build_index, collect

# A cloudlet's rank for a device is (squared distance << _ID_BITS) + its number: least is best.
_ID_BITS = 21
_ID_MASK = 2**_ID_BITS - 1
_UNRANKED = 2**63 - 1


def associate(
    devices: Records, device_index: Index, cloudlets: Records, cloudlet_index: Index, sticky: bool
) -> Ints:
    """Overwrite each device's `served_by`, and return each cloudlet's load.

    Devices choose in the order of their numbers, each the closest cloudlet in range with room, as
    in Bhatta's Algorithm 10. If `sticky`, those that can keep last slot's cloudlet do so first.
    Both record arrays are in the order of their numbers, and each index holds the same records.
    """
    return _associate(devices, cloudlets, device_index, cloudlet_index, sticky)


@kernel
def _associate(
    devices: Records, cloudlets: Records, device_index: Index, cloudlet_index: Index, sticky: bool
) -> Ints:
    room, widest = np.empty(len(cloudlets), np.int64), 0.0
    for number in range(len(cloudlets)):
        room[number], widest = cloudlets[number].capacity, max(widest, cloudlets[number].radius)
    if sticky:
        _keep_cloudlets(devices, cloudlets, room)
    ranks, closest = np.empty(len(devices), np.int64), np.empty(len(devices), np.int32)
    found = np.empty(max(len(devices), len(cloudlets)) + 1, np.uint32)
    _find_closest(device_index, cloudlet_index.items, found, ranks, closest)
    for row in range(len(devices)):
        device, choice = devices[row], closest[row]
        if sticky and device.served_by != NOBODY:
            continue
        if choice != NOBODY and room[choice] < device.demand:
            choice = _closest_with_room(device, cloudlet_index, widest, room, found)
        device.served_by = choice
        if choice != NOBODY:
            room[choice] -= device.demand
    for number in range(len(cloudlets)):
        room[number] = cloudlets[number].capacity - room[number]
    return room


def associate_priority_first(
    devices: Records, priority: Bools, cloudlets: Records, cloudlet_index: Index, sticky: bool
) -> Ints:
    """Associate the priority devices, and then the others with the capacity that is left."""
    left = copy_of(cloudlets, CLOUDLET)
    for rows in (np.flatnonzero(priority), np.flatnonzero(~priority)):
        some = devices.take(rows)
        left["capacity"] -= associate(some, build_index(some), left, cloudlet_index, sticky)
        devices["served_by"][rows] = some["served_by"]
    return np.asarray(cloudlets["capacity"] - left["capacity"], np.int64)


@inner_kernel
def _keep_cloudlets(devices: Records, cloudlets: Records, room: Ints) -> None:
    for row in range(len(devices)):
        device = devices[row]
        if device.served_by == NOBODY:
            continue
        cloudlet = cloudlets[device.served_by]
        in_range = cloudlet.active and distance2(device, cloudlet) <= cloudlet.radius**2
        if in_range and device.demand <= room[cloudlet.id]:
            room[cloudlet.id] -= device.demand
        else:
            device.served_by = NOBODY


@inner_kernel
def _find_closest(
    devices: Index, cloudlets: Records, found: Rows, ranks: Ints, closest: NDArray[np.int32]
) -> None:
    """Fill in each device's first choice, whether or not it has room."""
    for row in range(len(ranks)):
        ranks[row] = _UNRANKED
    for number in range(len(cloudlets)):
        cloudlet = cloudlets[number]
        if cloudlet.active:
            for hit in range(collect(devices, cloudlet, cloudlet.radius, found, 0)):
                item = found[hit]
                rank = (distance2(devices.items[item], cloudlet) << _ID_BITS) + cloudlet.id
                ranks[item] = min(ranks[item], rank)
    for row in range(len(ranks)):
        closest[devices.order[row]] = NOBODY if ranks[row] == _UNRANKED else ranks[row] & _ID_MASK


@inline_kernel
def _closest_with_room(
    device: Any, cloudlets: Index, widest: float, room: Ints, found: Rows
) -> int:
    best = _UNRANKED
    for hit in range(collect(cloudlets, device, widest, found, 0)):
        cloudlet = cloudlets.items[found[hit]]
        gap = distance2(device, cloudlet)
        if cloudlet.active and gap <= cloudlet.radius**2 and device.demand <= room[cloudlet.id]:
            best = min(best, (gap << _ID_BITS) + cloudlet.id)
    return NOBODY if best == _UNRANKED else best & _ID_MASK
