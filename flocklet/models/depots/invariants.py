"""The rules of trips to depots, tested on the stored tables."""

import math
from collections.abc import Iterator

import numpy as np

from flocklet.models.depots.settings import DepotSettings
from flocklet.models.invariants import Broken, StoredSlot, cells_in
from flocklet.runtime.arrays import Bools

_STATES = ("returning", "at_depot", "rejoining")


def check_trips(slot: StoredSlot) -> Iterator[Broken]:
    """Each trip goes through its stages in order, and each swap lasts its time at a depot."""

    def broken(rows: Bools, what: str) -> Broken:
        return Broken("depots", "cloudlets", rows, what)

    settings, grid = slot.keys.of(DepotSettings), slot.run["grid"]
    points = np.array(settings.depots)
    depots = np.array(slot.run["depots"], float).reshape(points.shape)
    if slot.number == 0 and "airspace" not in slot.run["settings"]:
        misplaced = np.floor((points - grid["origin"][:2]) / grid["cell"]) != depots
        yield Broken("depots", "run", misplaced.any(axis=1), "their cells do not hold fleet.depots")

    (returning, at_depot, rejoining), (was_returning, was_at_depot, was_rejoining) = (
        np.array([rows[state] for state in _STATES]) for rows in (slot.cloudlets, slot.before)
    )
    states = np.sum([returning, at_depot, rejoining], axis=0)
    yield broken(states > (slot.number > 0), "cloudlet {} cannot be at that stage of a trip")
    there = (cells_in(slot.cloudlets)[:, None, :2] == depots).all(axis=2).any(axis=1)
    astray = at_depot & (slot.cloudlets["active"] | ~there)
    yield broken(astray, "cloudlet {} has not landed at a depot")
    gave_up = was_returning & ~(returning | at_depot)
    yield broken(gave_up, "cloudlet {} turned back before it reached a depot")
    leaves, begins = was_at_depot & ~at_depot, rejoining & ~was_rejoining
    yield broken(
        leaves != begins, "cloudlet {} should rejoin when it leaves a depot, and only then"
    )

    if (giving_way := slot.cloudlets.get("giving_way")) is not None:
        cells, flying = cells_in(slot.cloudlets).tolist(), slot.cloudlets["active"]
        passing = {tuple(cells[row]) for row in np.flatnonzero(flying & (states > 0))}
        is_passed = np.array([tuple(cell) in passing for cell in cells])
        needless = giving_way & (flying | (states > 0) | ~is_passed)
        yield broken(needless, "cloudlet {} gives way, but no cloudlet on a trip passes over it")

    landed_in = slot.memory.setdefault("landed_in", np.zeros(len(states), np.int64))
    swap_slots = settings.seconds_on_ground / slot.run["settings"]["trace"]["slot_seconds"]
    early = leaves & (slot.number <= landed_in + math.ceil(swap_slots - 1e-9))
    yield broken(early, "cloudlet {} left its depot before fleet.swap_seconds had passed")
    landed_in[at_depot & ~was_at_depot] = slot.number
