"""The energy that the fleet uses, and whether each landing has a cause."""

from functools import partial

import numpy as np

from flocklet.analysis.recheck.findings import Log
from flocklet.analysis.recheck.geometry import squared_distances
from flocklet.analysis.recheck.settings import RunSettings
from flocklet.analysis.recheck.slot_reader import CLOUDLETS, Fleet
from flocklet.arrays import Floats

# A battery that is this close to its end may be empty or not, as sums round.
_ROUNDING = 1e-9


def _watts(speed: Floats) -> Floats:
    """Zeng, Xu and Zhang's power of a rotary-wing UAV in level flight, at speeds in m/s."""
    blade = 79.86 * (1 + 3 * (speed / 120) ** 2)
    # With x = speed² ÷ 2v₀², their √(1 + x²) − x is exp(−asinh x), which loses no digits.
    induced = 88.63 * np.exp(-np.arcsinh((speed / 4.03) ** 2 / 2) / 2)
    parasite = 0.6 * 1.225 * 0.05 * 0.503 * speed**3 / 2
    return np.asarray(blade + induced + parasite)


class EnergyCheck:
    """Tracks the energy that each cloudlet has used, and how long it has been on the ground."""

    def __init__(self, log: Log, settings: RunSettings, count: int) -> None:
        self._log, self._settings = log, settings
        self._needed, self._slots_down = np.zeros(count), np.zeros(count, np.int64)

    def check(self, slot: int, before: Fleet, fleet: Fleet) -> float:
        """Check who is in the air, and return the joules that the slot took."""
        self._check_landings(slot, fleet)
        if slot == 0:
            return 0.0
        settings = self._settings
        metres = np.sqrt(squared_distances(before.cells, fleet.cells)) * settings.cell_metres
        needed = _watts(metres / settings.slot_seconds) * settings.slot_seconds * fleet.active
        left = np.maximum(settings.battery_joules - self._needed, 0)
        self._needed += needed
        return float(np.minimum(needed, left).sum())

    def _check_landings(self, slot: int, fleet: Fleet) -> None:
        settings, forbid = self._settings, partial(self._log.forbid, CLOUDLETS, slot)
        spent = self._needed / settings.battery_joules
        what = "cloudlet {} flies on an empty battery"
        forbid("battery", fleet.active & (spent > 1 + _ROUNDING), fleet.ids, what)
        if slot == 0 or not settings.may_fail:
            what = "cloudlet {} has landed with no fault and no empty battery"
            forbid("faults", ~fleet.active & (spent < 1 - _ROUNDING), fleet.ids, what)
        early = fleet.active & (self._slots_down > 0) & (self._slots_down < settings.least_recovery)
        forbid("faults", early, fleet.ids, "cloudlet {} is back before faults.recovery_slots")
        self._slots_down = np.where(fleet.active, 0, self._slots_down + 1)
