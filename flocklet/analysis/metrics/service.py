"""How well the devices are served: coverage, switching, fairness and outages."""

import math

import numpy as np

from flocklet.analysis.metrics.averages import jain_index, mean_over_slots
from flocklet.arrays import Floats
from flocklet.compiled import kernel
from flocklet.world.records import NOBODY, Records
from flocklet.world.slot import Metrics, Slot, SlotModel, SlotsTable

_HISTORY = np.dtype(
    [
        ("present", "<i4"),
        ("served", "<i4"),
        ("last_slot", "<i4"),
        ("outage", "<i4"),
        ("cloudlet", "<i4"),
        ("cloudlet_before", "<i4"),
    ]
)


class Service(SlotModel):
    """Keeps a short history of each device that has appeared."""

    def __init__(self) -> None:
        self._history = np.zeros(0, _HISTORY)
        self._shares = np.zeros(3)
        self._longest_outage = 0

    def update(self, slot: Slot) -> Metrics:
        """Add the slot's association to the histories."""
        devices = slot.devices
        needed = int(devices["id"][-1]) + 1 if len(devices) else 0
        if needed > len(self._history):
            self._history.resize(needed + needed // 8, refcheck=False)
        served, switches, returns, outage = _add(self._history, self._shares, devices, slot.number)
        self._longest_outage = max(self._longest_outage, outage)
        return {
            "present": len(devices),
            "served": served,
            "coverage": served / len(devices) if len(devices) else math.nan,
            "switches": switches,
            "returns": returns,
            "jain": jain_index(*self._shares.tolist()),
        }

    def summary(self, table: SlotsTable) -> Metrics:
        """Return the metrics over all slots and devices."""
        appeared = self._history["present"] > 0
        shares = self._history["served"][appeared] / self._history["present"][appeared]
        served = max(sum(table["served"]), 1)
        return {
            "coverage": mean_over_slots(table["coverage"]),
            "switching_rate": sum(table["switches"]) / served,
            "jain": jain_index(len(shares), float(shares.sum()), float((shares**2).sum())),
            "never_served": float((shares == 0).mean()) if len(shares) else math.nan,
            "return_rate": sum(table["returns"]) / served,
            "longest_outage": self._longest_outage,
        }


@kernel
def _add(
    history: Records, shares: Floats, devices: Records, slot: int
) -> tuple[int, int, int, int]:
    """Update the histories, and in `shares` the count, sum and sum of squares of served ÷ present.

    Return the slot's served devices, switches, switches straight back, and longest running outage.
    """
    served = switches = returns = longest = newcomers = 0
    total = squares = 0.0
    for row in range(len(devices)):
        now, past = devices[row].served_by, history[devices[row].id]
        if past.present == 0 or past.last_slot != slot - 1:
            past.cloudlet = past.cloudlet_before = NOBODY
            past.outage = 0
        newcomers += past.present == 0
        switched = (now != NOBODY) & (past.cloudlet != NOBODY) & (now != past.cloudlet)
        switches += switched
        returns += switched & (now == past.cloudlet_before)
        past.outage = (past.outage + 1) * (now == NOBODY)
        longest = max(longest, past.outage)
        past.cloudlet_before, past.cloudlet, past.last_slot = past.cloudlet, now, slot

        old_share = past.served / max(past.present, 1)
        past.present += 1
        past.served += now != NOBODY
        served += now != NOBODY
        share = past.served / past.present
        total += share - old_share
        squares += share * share - old_share * old_share
    shares[0] += newcomers
    shares[1] += total
    shares[2] += squares
    return served, switches, returns, longest
