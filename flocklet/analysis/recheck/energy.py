"""The energy that the fleet uses, and whether each landing has a cause."""

from functools import partial

import numpy as np

from flocklet.analysis.recheck.findings import Log
from flocklet.analysis.recheck.geometry import squared_distances
from flocklet.analysis.recheck.settings import RunSettings
from flocklet.analysis.recheck.slot_reader import CLOUDLETS, Fleet
from flocklet.runtime.arrays import Floats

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
        settings = self._settings
        self._needed[before.at_depot & ~fleet.at_depot] = 0
        self._check_landings(slot, fleet)
        metres = np.sqrt(squared_distances(before.cells, fleet.cells)) * settings.cell_metres
        needed = _watts(metres / settings.slot_seconds) * settings.slot_seconds
        climbed = np.maximum(fleet.cells[:, 2] - before.cells[:, 2], 0) * settings.cell_metres
        needed += settings.weight_newtons * climbed
        needed *= (fleet.active | (metres > 0)) & (slot > 0)
        left = np.maximum(settings.battery_joules - self._needed, 0)
        self._needed += needed
        if settings.has_depots:
            self._check_charge(slot, fleet, np.maximum(left - needed, 0))
        return float(np.minimum(needed, left).sum())

    def _check_charge(self, slot: int, fleet: Fleet, left: Floats) -> None:
        forbid = partial(self._log.forbid, CLOUDLETS, slot)
        wrong = np.abs(fleet.charge_joules - left) > _ROUNDING * self._settings.battery_joules
        forbid("charge", wrong, fleet.ids, "the charge of cloudlet {} is not what its moves leave")
        empty = (fleet.returning | fleet.at_depot) & (left == 0)
        forbid("battery", empty, fleet.ids, "cloudlet {} ran out on its way to a depot")

    def _check_landings(self, slot: int, fleet: Fleet) -> None:
        settings, forbid = self._settings, partial(self._log.forbid, CLOUDLETS, slot)
        spent = self._needed / settings.battery_joules
        what = "cloudlet {} flies on an empty battery"
        forbid("battery", fleet.active & (spent > 1 + _ROUNDING), fleet.ids, what)
        down = ~fleet.active & ~(fleet.on_trip | fleet.giving_way)
        if slot == 0 or not settings.may_fail:
            what = "cloudlet {} has landed with no fault and no empty battery"
            forbid("faults", down & (spent < 1 - _ROUNDING), fleet.ids, what)
        early = fleet.active & (self._slots_down > 0) & (self._slots_down < settings.least_recovery)
        forbid("faults", early, fleet.ids, "cloudlet {} is back before faults.recovery_slots")
        self._slots_down = np.where(down, self._slots_down + 1, 0)
