"""The rules of trips to depots."""

import numpy as np

from flocklet.analysis.recheck.findings import Log
from flocklet.analysis.recheck.settings import RUN_FILE, RunSettings
from flocklet.analysis.recheck.slot_reader import CLOUDLETS, Fleet
from flocklet.runtime.arrays import Bools


class TripCheck:
    """Tracks when each cloudlet landed at its depot."""

    def __init__(self, log: Log, settings: RunSettings) -> None:
        self._log, self._settings = log, settings
        self._landed_in = np.zeros(settings.count, np.int64)
        cells = np.floor(
            (settings.depots_metres - settings.origin_metres[:2]) / settings.cell_metres
        )
        if not settings.zones and (cells != settings.depot_cells).any():
            log.add(RUN_FILE, None, "depots", "their cells do not hold fleet.depots")

    def check(self, slot: int, before: Fleet, fleet: Fleet) -> dict[str, float]:
        """Check one slot, and return its metrics."""

        def forbid(broken: Bools, what: str) -> None:
            self._log.forbid(CLOUDLETS, slot, "depots", broken, fleet.ids, what)

        states = np.sum([fleet.returning, fleet.at_depot, fleet.rejoining], axis=0)
        forbid(states > (slot > 0), "cloudlet {} cannot be at that stage of a trip")
        there = (fleet.cells[:, None, :2] == self._settings.depot_cells).all(axis=2).any(axis=1)
        forbid(fleet.at_depot & (fleet.active | ~there), "cloudlet {} has not landed at a depot")
        gave_up = before.returning & ~(fleet.returning | fleet.at_depot)
        forbid(gave_up, "cloudlet {} turned back before it reached a depot")
        leaves = before.at_depot & ~fleet.at_depot
        begins = fleet.rejoining & ~before.rejoining
        forbid(leaves != begins, "cloudlet {} should rejoin when it leaves a depot, and only then")
        early = leaves & (slot <= self._landed_in + self._settings.swap_slots)
        forbid(early, "cloudlet {} left its depot before fleet.swap_seconds had passed")
        self._landed_in[fleet.at_depot & ~before.at_depot] = slot
        return {"in_service": float(fleet.in_service.mean()), "swaps": int(leaves.sum())}
