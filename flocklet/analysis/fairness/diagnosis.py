"""The cause of each outage and of each switch."""

from functools import cached_property

import numpy as np
import pandas as pd

from flocklet.analysis.recheck.geometry import close_pairs
from flocklet.runtime.arrays import Bools, Ints
from flocklet.world.records import NOBODY

CAUSES = ("out of range", "landed", "blocked", "full", "passed over")
"""In the order of how close a device came to being served. docs/fairness.md defines them."""
CONNECTABLE = ("full", "passed over")

DEVICE_COLUMNS = ["slot", "device", "x", "y", "z", "cx", "cy", "cz", "demand", "cloudlet"]
CLOUDLET_COLUMNS = ["slot", "cx", "cy", "cz", "radius", "active", "capacity", "load"]
_CELL, _PLACE = ["cx", "cy", "cz"], ["slot", "device", "x", "y", "z"]


class Diagnosis:
    """Of a run's two large tables, from slot 0 on. `devices` may hold only some of the devices."""

    def __init__(self, devices: pd.DataFrame, cloudlets: pd.DataFrame) -> None:
        self.devices, self._cloudlets = devices.reset_index(drop=True), cloudlets
        self._slot, self._chosen = (devices[c].to_numpy(np.int64) for c in ("slot", "cloudlet"))

    def outages(self) -> pd.DataFrame:
        """Return a row for each unserved device and slot, with its cause."""
        rows = np.flatnonzero(self._chosen == NOBODY)
        any_in_range, flying, has_room = self._in_range(rows)
        can_connect = flying
        if "can_connect" in self.devices:  # The cloudlet with room may be behind a blocked link.
            can_connect = self.devices["can_connect"].to_numpy()[rows]
            has_room = np.zeros(len(rows), np.bool_)
        codes = np.select([has_room, can_connect, flying, any_in_range], [4, 3, 2, 1], 0)
        return self._at(rows, cause=pd.Categorical.from_codes(codes, CAUSES))

    def switches(self) -> pd.DataFrame:
        """Return a row for each switch. It is forced if the old cloudlet could not connect."""
        before, chosen = self._before, self._chosen
        rows = np.flatnonzero((before != NOBODY) & (chosen != NOBODY) & (before != chosen))
        if "could_stay" in self.devices:
            could_stay = self.devices["could_stay"].to_numpy()[rows]
        else:
            count = np.count_nonzero(self._cloudlets["slot"] == 0)
            old = self._cloudlets.take(self._slot[rows] * count + before[rows])
            gaps = old[_CELL].to_numpy(float) - self.devices[_CELL].to_numpy(float)[rows]
            is_near = (gaps**2).sum(axis=1) <= old["radius"].to_numpy() ** 2
            could_stay = is_near & old["active"].to_numpy()
        ends = {"from_cloudlet": before[rows], "to_cloudlet": chosen[rows]}
        return self._at(rows, **ends, forced=~could_stay)

    def stays(self) -> pd.DataFrame:
        """Return a row for each unbroken run of slots that a device spent with one cloudlet."""
        served = self._by_device[self._chosen[self._by_device] != NOBODY]
        firsts = np.flatnonzero(self._before[served] != self._chosen[served])
        begins = self.devices.take(served[firsts]).rename(columns={"slot": "first_slot"})
        stays = begins[["device", "cloudlet", "first_slot"]].reset_index(drop=True)
        return stays.assign(slots=np.diff(firsts, append=len(served)))

    def _at(self, rows: Ints, **more: object) -> pd.DataFrame:
        return self.devices[_PLACE].take(rows).reset_index(drop=True).assign(**more)

    @cached_property
    def _by_device(self) -> Ints:
        return np.asarray(self.devices["device"].to_numpy().argsort(kind="stable"))

    @cached_property
    def _before(self) -> Ints:
        """Each row's cloudlet in the slot before, if the device was present and served then."""
        order, before = self._by_device, np.full(len(self._slot), NOBODY)
        is_same = np.diff(self.devices["device"].to_numpy()[order]) == 0
        follows = is_same & (np.diff(self._slot[order]) == 1)
        before[order[1:][follows]] = self._chosen[order[:-1][follows]]
        return before

    def _in_range(self, rows: Ints) -> Bools:
        """Tell for these rows whether any cloudlet is in range, any in the air, any with room."""
        fleet, found = self._cloudlets, np.zeros((3, len(rows)), np.bool_)
        radius, active = fleet["radius"].to_numpy(), fleet["active"].to_numpy()
        room = (fleet["capacity"] - fleet["load"]).to_numpy()
        demand = self.devices["demand"].to_numpy()[rows]
        # With the slot as a fourth axis, one search covers the whole run.
        scale = (2 * int(radius.max()) + 3, 1, 1, 1)
        points = self.devices[["slot", *_CELL]].to_numpy(np.int64)[rows] * scale
        centres = fleet[["slot", *_CELL]].to_numpy(np.int64) * scale
        for row, cloudlet, squared in close_pairs(points, centres, radius.max()):
            able = squared <= radius[cloudlet] ** 2
            found[0, row[able]] = True
            able &= active[cloudlet]
            found[1, row[able]] = True
            found[2, row[able & (demand[row] <= room[cloudlet])]] = True
        return found
