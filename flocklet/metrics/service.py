"""How well the devices are served: coverage, switching, fairness and outages."""

import math
from typing import ClassVar, Self

import numpy as np

from flocklet.runtime.arrays import Floats
from flocklet.runtime.compiled import kernel
from flocklet.world.averages import jain_index, jain_of, mean_over_slots, worst_tenth
from flocklet.world.devices import make_room
from flocklet.world.metric import SHARE, Measure, Metric, Metrics, SlotsTable
from flocklet.world.records import NOBODY, Records
from flocklet.world.rules import Rules
from flocklet.world.slot import Association, Slot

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


class Service(Metric):
    """Keeps a short history of each device that has appeared."""

    measures: ClassVar = {
        "coverage": Measure(
            "Coverage",
            SHARE,
            1,
            "Served ÷ present devices, averaged over slots.",
            "coverage",
            is_ranked=True,
        ),
        "switching_rate": Measure(
            "Switching rate",
            SHARE,
            -1,
            "Changes of cloudlet between slots ÷ served device-slots.",
            "switching",
            is_ranked=True,
        ),
        "switches_per_minute": Measure(
            "Switches", "a minute", -1, "Switches ÷ minutes of service, whatever a slot's length."
        ),
        "jain": Measure(
            "Jain's index",
            SHARE,
            1,
            "Jain's index over devices of slots served ÷ slots present.",
            "jain",
            is_ranked=True,
        ),
        "worst_tenth": Measure(
            "Worst tenth",
            SHARE,
            1,
            "The mean of slots served ÷ slots present, over the tenth of devices with the least.",
            is_ranked=True,
        ),
        "never_served": Measure("Never served", SHARE, -1, "The share of devices never served."),
        "return_rate": Measure(
            "Return rate", SHARE, -1, "Switches straight back (A, B, A) ÷ served device-slots."
        ),
        "longest_outage": Measure(
            "Longest outage", "slots", -1, "The most slots in a row that a device went unserved."
        ),
    }

    @classmethod
    def of_run(cls, rules: Rules) -> Self:
        """It needs the length of a slot."""
        return cls(rules.keys.trace.slot_seconds)

    def __init__(self, slot_seconds: float) -> None:
        self._slot_minutes = slot_seconds / 60
        self._history = np.zeros(0, _HISTORY)
        self._shares = np.zeros(3)
        """The count, sum and sum of squares of the devices' served ÷ present."""
        self._longest_outage = 0

    def measure(self, slot: Slot) -> Metrics:
        """Add the slot's association to the histories."""
        devices = slot.devices
        make_room(self._history, devices)
        served, switches, returns, self._longest_outage = _add(
            self._history, devices, slot.cloudlet, slot.number, self._longest_outage, self._shares
        )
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
            "jain": jain_of(shares),
            "never_served": float((shares == 0).mean()) if len(shares) else math.nan,
            "return_rate": sum(table["returns"]) / served,
            "longest_outage": self._longest_outage,
            "worst_tenth": worst_tenth(shares),
            "switches_per_minute": sum(table["switches"]) / served / self._slot_minutes,
        }


@kernel
def _add(
    history: Records,
    devices: Records,
    cloudlet: Association,
    slot: int,
    longest: int,
    shares: Floats,
) -> tuple[int, int, int, int]:
    """Update the histories, and return the slot's served devices, switches and switches back.

    Also return the `longest` outage so far, and add the slot to the `shares`.
    """
    served = switches = returns = newcomers = 0
    total = squares = 0.0
    for row in range(len(devices)):
        now, past = cloudlet[row], history[devices[row].id]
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
    shares[0], shares[1], shares[2] = shares[0] + newcomers, shares[1] + total, shares[2] + squares
    return served, switches, returns, longest
