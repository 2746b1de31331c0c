"""The rules on devices, and the metrics of their service."""

import math

import numpy as np

from flocklet.analysis.recheck.findings import Log
from flocklet.analysis.recheck.settings import RUN_FILE, RunSettings
from flocklet.analysis.recheck.slot_reader import DEVICES, Crowd
from flocklet.runtime.arrays import Floats, Ints


def jain(values: Floats) -> float:
    """Return Jain's index, which is undefined if no value is above 0."""
    return float(values.mean() ** 2 / np.square(values).mean()) if values.any() else math.nan


def priority_metrics(crowd: Crowd) -> dict[str, float]:
    """Count the priority devices of one slot."""
    served = crowd.cloudlet[crowd.priority] >= 0
    return {
        "priority_present": len(served),
        "priority_served": int(served.sum()),
        "priority_coverage": float(served.mean()) if len(served) else math.nan,
    }


class PositionCheck:
    """Checks cells and demands slot by slot, and at the end that the grid spans the crowd."""

    def __init__(self, log: Log, settings: RunSettings) -> None:
        self._log, self._settings = log, settings
        self._least, self._greatest = np.full(3, np.inf), np.full(3, -np.inf)

    def check(self, slot: int, crowd: Crowd) -> None:
        """Check one slot."""
        misplaced = (self._cells_at(crowd.positions) != crowd.cells).any(axis=1)
        what = "the cell of device {} does not hold its position"
        self._log.forbid(DEVICES, slot, "cell", misplaced, crowd.ids, what)
        low, high = self._settings.demand
        what = f"the demand of device {{}} is not between {low:g} and {high:g}"
        strange = (crowd.demand < low) | (crowd.demand > high)
        self._log.forbid(DEVICES, slot, "demand", strange, crowd.ids, what)
        self._least = np.minimum(self._least, crowd.positions.min(axis=0, initial=np.inf))
        self._greatest = np.maximum(self._greatest, crowd.positions.max(axis=0, initial=-np.inf))

    def check_grid(self) -> None:
        """Check the grid against all the slots so far."""
        settings = self._settings
        origin = np.concatenate([settings.asked_origin, self._least[len(settings.asked_origin) :]])
        if (origin != settings.origin_metres).any():
            self._log.add(RUN_FILE, None, "grid", f"its origin should be {origin.tolist()}")
        ends = np.array([self._least, self._greatest])
        ground = np.vstack([ends[:, :2], settings.depots_metres])
        ends[:, :2] = ground.min(axis=0), ground.max(axis=0)
        if (self._cells_at(ends) != settings.corners).any():
            self._log.add(RUN_FILE, None, "grid", "it does not span the devices' positions")

    def _cells_at(self, positions: Floats) -> Floats:
        return np.floor((positions - self._settings.origin_metres) / self._settings.cell_metres)


class ServiceHistory:
    """How each device has been served so far."""

    def __init__(self) -> None:
        self._ids = np.empty(0, np.int64)
        self._counts = np.empty((0, 2), np.int64)
        """For each device that has appeared: its slots served, and its slots present."""
        self._last_ids = np.empty(0, np.int64)
        self._last = np.empty((0, 3), np.int64)
        """For each of last slot's devices: its cloudlet, the one before, and its outage so far."""
        self._longest_outage = 0

    def last_cloudlets(self, crowd: Crowd) -> Ints:
        """Return the cloudlet that each device had in the last slot, or −1."""
        return self._recall(crowd)[:, 0]

    def add(self, crowd: Crowd) -> dict[str, float]:
        """Add one slot, and return its metrics."""
        now, served = crowd.cloudlet, crowd.cloudlet >= 0
        before, earlier, outage = self._recall(crowd).T
        switched = served & (before >= 0) & (now != before)
        outage = np.where(served, 0, outage + 1)
        self._last_ids, self._last = crowd.ids, np.column_stack([now, before, outage])
        self._longest_outage = max(self._longest_outage, int(outage.max(initial=0)))

        new = crowd.ids[~np.isin(crowd.ids, self._ids, assume_unique=True)]
        places = self._ids.searchsorted(new)
        self._ids = np.insert(self._ids, places, new)
        self._counts = np.insert(self._counts, places, 0, axis=0)
        rows = self._ids.searchsorted(crowd.ids)
        self._counts[rows, 0] += served
        self._counts[rows, 1] += 1
        return {
            "present": len(now),
            "served": int(served.sum()),
            "coverage": float(served.mean()) if len(now) else math.nan,
            "switches": int(switched.sum()),
            "returns": int((switched & (now == earlier)).sum()),
            "jain": jain(self._counts[:, 0] / self._counts[:, 1]),
        }

    def metrics(self) -> dict[str, float]:
        """Return the run's metrics that the slots table cannot give."""
        never = float((self._counts[:, 0] == 0).mean()) if len(self._ids) else math.nan
        shares = sorted(self._counts[:, 0] / self._counts[:, 1])
        worst = shares[: -(-len(shares) // 10)]
        return {
            "never_served": never,
            "longest_outage": self._longest_outage,
            "worst_tenth": math.fsum(worst) / (len(worst) or math.nan),
        }

    def _recall(self, crowd: Crowd) -> Ints:
        recalled = np.tile([-1, -1, 0], (len(crowd.ids), 1))
        stayed = np.isin(crowd.ids, self._last_ids, assume_unique=True)
        recalled[stayed] = self._last[self._last_ids.searchsorted(crowd.ids[stayed])]
        return recalled
