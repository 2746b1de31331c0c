"""From a frame in metres to devices with cells and demands."""

import math
from collections.abc import Sequence

import numpy as np

from flocklet.runtime.arrays import Floats, Ints
from flocklet.runtime.compiled import kernel
from flocklet.world.crowd import Frame
from flocklet.world.randomness import Purpose, integer, slot_key
from flocklet.world.records import DEVICE, NOBODY, Records
from flocklet.world.rules import Rules
from flocklet.world.slot import Association
from flocklet.world.spatial_index import Index

_DEMAND = int(Purpose.DEMAND)


def devices_in(frame: Frame, slot: int, rules: Rules) -> Records:
    """Return the frame's devices, unserved and in the order of their numbers."""
    devices, grid, demand = np.empty(len(frame.ids), DEVICE), rules.grid, rules.keys.demand.range
    _fill(devices, frame.ids, frame.positions, *grid.origin, grid.cell, rules.seed, slot, *demand)
    if frame.demand is not None:
        devices["demand"] = frame.demand
    return devices


def devices_in_all(frames: Sequence[Frame], rules: Rules) -> tuple[Records, Ints]:
    """Do `devices_in` for every slot at once. Also return the row at which each slot ends."""
    ends, grid = np.cumsum([len(frame.ids) for frame in frames]), rules.grid
    ids = np.concatenate([frame.ids for frame in frames])
    positions = np.concatenate([frame.positions for frame in frames])
    devices, demand = np.empty(len(ids), DEVICE), rules.keys.demand.range
    _fill_all(devices, ids, positions, grid.origin, grid.cell, rules.seed, ends, demand)
    for frame, end in zip(frames, ends.tolist(), strict=True):
        if frame.demand is not None:
            devices["demand"][end - len(frame.ids) : end] = frame.demand
    return devices, ends


@kernel
def _fill_all(
    devices: Records,
    ids: Ints,
    positions: Floats,
    origin: tuple[float, float, float],
    cell: float,
    seed: int,
    ends: Ints,
    demand: tuple[int, int],
) -> None:
    (west, south, floor), (least, most) = origin, demand
    for slot in range(len(ends)):
        rows = slice(ends[slot - 1] if slot else 0, ends[slot])
        _fill(
            devices[rows],
            ids[rows],
            positions[rows],
            west,
            south,
            floor,
            cell,
            seed,
            slot,
            least,
            most,
        )


@kernel
def _fill(
    devices: Records,
    ids: Ints,
    positions: Floats,
    west: float,
    south: float,
    floor: float,
    cell: float,
    seed: int,
    slot: int,
    least: int,
    most: int,
) -> None:
    demand_key = slot_key(seed, _DEMAND, slot)
    for row in range(len(devices)):
        device = devices[row]
        device.id = ids[row]
        device.x = math.floor((positions[row, 0] - west) / cell)
        device.y = math.floor((positions[row, 1] - south) / cell)
        device.z = math.floor((positions[row, 2] - floor) / cell)
        device.demand = integer(demand_key, ids[row], least, most)
        device.served_by = NOBODY


def make_room(history: Records, devices: Records) -> None:
    """Grow, in place and with zeros, a table that has a row for each device number."""
    if len(devices) and (last := int(devices["id"][-1])) >= len(history):
        history.resize(last + last // 8 + 1, refcheck=False)


@kernel
def carry_over(previous: Records, cloudlet: Association, devices: Records, index: Index) -> None:
    """Give the devices, and their copies in the index, the `cloudlet` that they had last slot."""
    served_by = np.empty(len(devices), np.int32)
    old = 0
    for row in range(len(devices)):
        while old < len(previous) and previous[old].id < devices[row].id:
            old += 1
        if old < len(previous) and previous[old].id == devices[row].id:
            devices[row].served_by = cloudlet[old]
            old += 1
        served_by[row] = devices[row].served_by
    for row in range(len(devices)):
        index.items[row].served_by = served_by[index.order[row]]
