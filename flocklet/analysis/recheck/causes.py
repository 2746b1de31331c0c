"""Why devices went unserved or switched, counted a second time."""

import math
from collections import Counter

import numpy as np

from flocklet.analysis.recheck.findings import DamagedError, Log
from flocklet.analysis.recheck.geometry import close_pairs, squared_distances
from flocklet.analysis.recheck.slot_reader import DEVICES, Columns, Crowd, Fleet
from flocklet.runtime.arrays import Bools, Ints

NEVER_LEAVE_ROOM = ("random", "least-loaded", "fair")


class CauseCheck:
    """Where links may be blocked, it takes from the table which of those in range were open."""

    def __init__(self, log: Log, rule: str | None, blocks_links: bool) -> None:
        self._log, self._rule, self._blocks_links = log, rule, blocks_links
        self._counts = Counter[str]()

    def check(self, slot: int, fleet: Fleet, crowd: Crowd, before: Ints, stored: Columns) -> None:
        """Count one slot, in which the devices last had the cloudlets `before`."""
        served = crowd.cloudlet >= 0
        can_connect, has_room = _offers(fleet, crowd, ~served)
        can_connect |= served
        is_near = squared_distances(crowd.cells, fleet.cells[before]) <= fleet.radius[before] ** 2
        could_stay = (before >= 0) & fleet.active[before] & is_near
        if self._blocks_links:
            kept = served & (crowd.cloudlet == before)
            can_connect = self._stored(slot, crowd, stored, "can_connect", served, can_connect)
            could_stay = self._stored(slot, crowd, stored, "could_stay", kept, could_stay)
        elif self._rule in NEVER_LEAVE_ROOM:
            what = "device {} is unserved, although a cloudlet in range has room"
            self._log.forbid(DEVICES, slot, "association", has_room, crowd.ids, what)

        switched = served & (before >= 0) & (crowd.cloudlet != before)
        first = np.arange(len(served)) < math.ceil(len(served) / 5)
        rows = {
            "present": np.ones_like(served),
            "out of range": ~can_connect,
            "full": can_connect & ~served,
            "switches": switched,
            "forced": switched & ~could_stay,
            "first": first & can_connect,
            "first served": first & served,
            "last": first[::-1] & can_connect,
            "last served": first[::-1] & served,
        }
        self._counts.update({name: int(flags.sum()) for name, flags in rows.items()})

    def metrics(self) -> dict[str, float]:
        """Return the run's metrics."""

        def share(part: str, whole: str) -> float:
            return self._counts[part] / (self._counts[whole] or math.nan)

        return {
            "unserved_out_of_range": share("out of range", "present"),
            "unserved_full": share("full", "present"),
            "forced_switches": share("forced", "switches"),
            "order_effect": share("first served", "first") - share("last served", "last"),
        }

    def _stored(
        self, slot: int, crowd: Crowd, stored: Columns, name: str, must: Bools, may: Bools
    ) -> Bools:
        if name not in stored:
            raise DamagedError(DEVICES, f"it has no column '{name}'")
        flags, what = stored[name].astype(np.bool_), f"the {name} of device {{}} is impossible"
        self._log.forbid(DEVICES, slot, name, (must & ~flags) | (flags & ~may), crowd.ids, what)
        return flags


def _offers(fleet: Fleet, crowd: Crowd, asked: Bools) -> tuple[Bools, Bools]:
    """Tell which of the devices `asked` about have a cloudlet in range, and which one with room."""
    in_range, has_room = np.zeros((2, len(asked)), np.bool_)
    rows, room = np.flatnonzero(asked), fleet.capacity - fleet.load
    for device, cloudlet, squared in close_pairs(
        crowd.cells[rows], fleet.cells, fleet.radius.max()
    ):
        able = fleet.active[cloudlet] & (squared <= fleet.radius[cloudlet] ** 2)
        in_range[rows[device[able]]] = True
        able &= crowd.demand[rows[device]] <= room[cloudlet]
        has_room[rows[device[able]]] = True
    return in_range, has_room
