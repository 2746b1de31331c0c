"""Sending cloudlets that add little where they are to unserved groups, however far away."""

import math

import numpy as np

from flocklet.coordinator.lookahead.constants import Constants
from flocklet.coordinator.lookahead.local_search import Draft
from flocklet.runtime.arrays import Floats, Ints
from flocklet.runtime.compiled import kernel
from flocklet.world.records import NOBODY, Records, distance2
from flocklet.world.slot import Snapshot
from flocklet.world.spatial_index import Index, collect
from flocklet.world.steps import cells_apart

_NEW_FOR = 2
"""The slots for which a device counts as a newcomer."""


def dispatch(draft: Draft, now: Snapshot, tracks: Records, constants: Constants) -> None:
    """Fill in the draft's goals, for the largest unserved group first."""
    is_new = tracks["age"] < min(_NEW_FOR, now.slot)
    waiting = np.where(is_new, constants.newcomer, 1.0) * (draft.chosen == NOBODY)
    radius, longest_step = now.cloudlets["radius"].mean(), now.cloudlets["max_step"].max()
    sizes = _group_sizes(draft.devices, now.device_index, waiting, radius)
    centres = np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes > 1)]
    indices, reach = (now.cloudlet_index, now.device_index), constants.lifetime * longest_step
    _send(draft, *indices, tracks, waiting, centres, radius, reach, constants)


@kernel
def _group_sizes(devices: Records, index: Index, waiting: Floats, radius: float) -> Floats:
    sizes, found = np.zeros(len(devices)), np.empty(len(devices) + 1, np.uint32)
    for row in range(len(devices)):
        for hit in range(collect(index, devices[row], radius, found, 0) if waiting[row] else 0):
            sizes[row] += waiting[index.order[found[hit]]]
    return sizes


@kernel
def _send(
    draft: Draft,
    fleet: Index,
    devices: Index,
    tracks: Records,
    waiting: Floats,
    centres: Ints,
    radius: float,
    reach: float,
    constants: Constants,
) -> None:
    found, near = np.empty(len(tracks) + 1, np.uint32), np.empty(len(fleet.items) + 1, np.uint32)
    for centre in centres:
        if not waiting[centre]:
            continue
        group = found[: collect(devices, draft.devices[centre], radius, found, 0)]
        size = demand = x = y = z = vx = vy = vz = 0.0
        for entry in range(len(group)):
            row = group[entry] = devices.order[group[entry]]
            track, weight = tracks[row], waiting[row]
            size, demand = size + weight, demand + weight * draft.devices[row].demand
            x, y, z = x + weight * track.x, y + weight * track.y, z + weight * track.z
            vx, vy, vz = vx + weight * track.vx, vy + weight * track.vy, vz + weight * track.vz

        chosen, most, share, goal = NOBODY, 1.0, 1.0, (0.0, 0.0, 0.0, 0.0)
        for hit in range(collect(fleet, draft.devices[centre], reach, near, 0)):
            me = fleet.items[near[hit]]
            loss = draft.adds[me.id]
            if size - loss > most and me.active and me.max_step >= 1 and not draft.goals[me.id, 3]:
                slots = math.sqrt(distance2(me, draft.devices[centre])) / me.max_step
                ahead = min(slots, constants.prediction)
                there = (x + ahead * vx) / size, (y + ahead * vy) / size, (z + ahead * vz) / size
                slots = cells_apart(there, (me.x, me.y, me.z)) / me.max_step
                fits = min(me.capacity / max(demand, 1e-6), 1.0)
                gain = size * fits * (1 - slots / constants.lifetime) - loss
                if gain > most:
                    chosen, most, share = me.id, gain, fits
                    goal = there[0], there[1], there[2], size * fits / me.max_step
        for row in group:
            waiting[row] *= 1 - share
        for column in range(4 if chosen != NOBODY else 0):
            draft.goals[chosen, column] = goal[column]
