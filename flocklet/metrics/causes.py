"""Why devices go unserved and why they switch, and whether their numbers play a part."""

import math
from typing import ClassVar

import numpy as np

from flocklet.runtime.arrays import Bools, Ints
from flocklet.runtime.compiled import kernel
from flocklet.world.metric import SHARE, Measure, Metric, Metrics, SlotsTable
from flocklet.world.records import NOBODY, Records, distance2, in_range
from flocklet.world.slot import Association, Slot

_OUT_OF_RANGE, _FORCED, _FIRST, _FIRST_SERVED, _LAST, _LAST_SERVED = range(6)


class Causes(Metric):
    """Counts over the whole run, which add no column to the slots table."""

    measures: ClassVar = {
        "unserved_out_of_range": Measure(
            "Unserved, out of range",
            SHARE,
            -1,
            "The share of all device-slots in which no cloudlet could connect.",
        ),
        "unserved_full": Measure(
            "Unserved, no room",
            SHARE,
            -1,
            "The share of all device-slots in which a cloudlet could connect, but none served.",
        ),
        "forced_switches": Measure(
            "Forced switches",
            SHARE,
            0,
            "The share of switches in which the old cloudlet could no longer connect.",
        ),
        "order_effect": Measure(
            "Effect of the order",
            SHARE,
            0,
            "The share served of the first fifth of devices by number, less that of the last "
            "fifth. Only device-slots in which a cloudlet could connect count.",
        ),
    }

    def __init__(self) -> None:
        self._counts = np.zeros(6, np.int64)

    def measure(self, slot: Slot) -> Metrics:
        """Add the slot to the counts."""
        if slot.pairs is None:
            _count_both(slot.devices, slot.cloudlet, slot.can_connect, slot.cloudlets, self._counts)
            return {}
        _count_outages(slot.cloudlet, slot.can_connect, self._counts)
        # Which links were blocked cannot be told from the tables, so these two columns say it.
        before, (device, cloudlet, _) = slot.devices["served_by"], slot.pairs
        could_stay = np.zeros(len(before), np.bool_)
        could_stay[device[cloudlet == before[device]]] = True
        slot.device_columns.update(can_connect=slot.can_connect, could_stay=could_stay)
        is_forced = (before != NOBODY) & (slot.cloudlet != NOBODY) & ~could_stay
        self._counts[_FORCED] += np.count_nonzero(is_forced)
        return {}

    def summary(self, table: SlotsTable) -> Metrics:
        """Return the shares. A share of nothing is undefined."""
        out_of_range, forced, first, first_served, last, last_served = self._counts.tolist()
        present, served = sum(table["present"]), sum(table["served"])
        return {
            "unserved_out_of_range": out_of_range / (present or math.nan),
            "unserved_full": (present - served - out_of_range) / (present or math.nan),
            "forced_switches": forced / (sum(table["switches"]) or math.nan),
            "order_effect": first_served / (first or math.nan) - last_served / (last or math.nan),
        }


@kernel
def _count_outages(chosen: Association, can_connect: Bools, counts: Ints) -> None:
    """The fifths are those of the devices that are present, rounded up."""
    fifth = (len(chosen) + 4) // 5
    counts[_OUT_OF_RANGE] += len(chosen) - can_connect.sum()
    counts[_FIRST] += can_connect[:fifth].sum()
    counts[_LAST] += can_connect[len(chosen) - fifth :].sum()
    for row in range(fifth):
        counts[_FIRST_SERVED] += chosen[row] != NOBODY
        counts[_LAST_SERVED] += chosen[len(chosen) - 1 - row] != NOBODY


@kernel
def _count_both(
    devices: Records, chosen: Association, can_connect: Bools, cloudlets: Records, counts: Ints
) -> None:
    """Count the outages, and the switches from a cloudlet that is down or beyond its radius."""
    _count_outages(chosen, can_connect, counts)
    switched, count = np.empty(len(devices) + 1, np.uint32), 0
    for row in range(len(devices)):
        before = devices[row].served_by
        switched[count] = row
        count += (before != NOBODY) & (chosen[row] != NOBODY) & (before != chosen[row])
    for row in switched[:count]:
        old = cloudlets[devices[row].served_by]
        counts[_FORCED] += not (old.active & in_range(old, distance2(old, devices[row])))
