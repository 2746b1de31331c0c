"""Whether each device has the cloudlet that the rule of association gives it.

The association is not played again. Each device's choice is tested against the room that the stored
choices before it leave, and if all pass then, by induction, all are the rule's.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from flocklet.analysis.recheck.findings import Log
from flocklet.analysis.recheck.geometry import close_pairs, squared_distances
from flocklet.analysis.recheck.slot_reader import CLOUDLETS, DEVICES, Crowd, Fleet
from flocklet.runtime.arrays import Bools, Ints


def check_service(log: Log, slot: int, fleet: Fleet, crowd: Crowd) -> None:
    """Check range, capacity and load, and that a landed cloudlet serves nobody."""
    served = crowd.cloudlet >= 0
    forbid = partial(log.forbid, DEVICES, slot)
    landed = served & ~fleet.active[crowd.cloudlet]
    forbid("landed", landed, crowd.ids, "device {} is served by a cloudlet that has landed")
    far = served & ~_in_range(fleet, crowd, crowd.cloudlet)
    forbid("range", far, crowd.ids, "device {} is beyond its cloudlet's radius")
    load = np.bincount(crowd.cloudlet[served], crowd.demand[served], len(fleet.ids))
    forbid("capacity", load > fleet.capacity, fleet.ids, "cloudlet {} is over its capacity")
    wrong = "the load of cloudlet {} is not the demand of its devices"
    log.forbid(CLOUDLETS, slot, "load", load != fleet.load, fleet.ids, wrong)


def check_association(log: Log, slot: int, fleet: Fleet, crowd: Crowd, keepable: Ints) -> None:
    """Check every choice. `keepable` is the cloudlet that each device may keep, or −1."""
    if crowd.priority.any():
        first = crowd.only(crowd.priority)
        _check_choices(log, slot, fleet, first, keepable[crowd.priority])
        served = first.cloudlet >= 0
        taken = np.bincount(first.cloudlet[served], first.demand[served], len(fleet.ids))
        fleet = replace(fleet, capacity=fleet.capacity - taken.astype(np.int64))
        crowd, keepable = crowd.only(~crowd.priority), keepable[~crowd.priority]
    _check_choices(log, slot, fleet, crowd, keepable)


def _check_choices(log: Log, slot: int, fleet: Fleet, crowd: Crowd, keepable: Ints) -> None:
    rows = np.arange(len(crowd.ids))
    kept = (keepable >= 0) & (crowd.cloudlet == keepable)
    turns = np.where(kept, rows, len(rows) + rows)
    room = _FreeCapacity(fleet, crowd, turns)

    could_keep = (keepable >= 0) & fleet.active[keepable] & _in_range(fleet, crowd, keepable)
    could_keep &= crowd.demand <= room.at(keepable, rows)
    wrong = "device {} left a cloudlet that was in range and had room"
    log.forbid(DEVICES, slot, "association", could_keep & ~kept, crowd.ids, wrong)

    best = np.full(len(rows), -1)
    for device, cloudlet, squared in close_pairs(crowd.cells, fleet.cells, fleet.radius.max()):
        able = fleet.active[cloudlet] & (squared <= fleet.radius[cloudlet] ** 2)
        able &= crowd.demand[device] <= room.at(cloudlet, turns[device])
        device, cloudlet, squared = device[able], cloudlet[able], squared[able]
        order = np.lexsort((cloudlet, squared, device))
        firsts = order[np.diff(device[order], prepend=-1) != 0]
        best[device[firsts]] = cloudlet[firsts]
    wrong = "device {} does not have the closest cloudlet in range with room"
    log.forbid(DEVICES, slot, "association", ~kept & (crowd.cloudlet != best), crowd.ids, wrong)


def _in_range(fleet: Fleet, crowd: Crowd, cloudlet: Ints) -> Bools:
    return squared_distances(crowd.cells, fleet.cells[cloudlet]) <= fleet.radius[cloudlet] ** 2


class _FreeCapacity:
    """The capacity that a cloudlet has left when it is a given device's turn to choose."""

    def __init__(self, fleet: Fleet, crowd: Crowd, turns: Ints) -> None:
        self._capacity, self._turns = fleet.capacity, 2 * len(turns)
        events = crowd.cloudlet * self._turns + turns
        order = np.argsort(events)
        self._events = events[order]
        self._taken = np.concatenate([[0], crowd.demand[order].cumsum()])
        self._by_others = self._taken[self._events.searchsorted(fleet.ids * self._turns)]

    def at(self, cloudlet: Ints, turn: Ints) -> Ints:
        taken = self._taken[self._events.searchsorted(cloudlet * self._turns + turn)]
        return np.asarray(self._capacity[cloudlet] - (taken - self._by_others[cloudlet]))
