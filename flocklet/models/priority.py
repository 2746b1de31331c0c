"""The coverage of priority devices."""

import math

import numpy as np

from flocklet.world.averages import mean_over_slots
from flocklet.world.records import NOBODY
from flocklet.world.slot import Metrics, Slot, SlotModel, SlotsTable


class PriorityService(SlotModel):
    """Counts them apart from the rest, and marks them in the devices table."""

    def update(self, slot: Slot) -> Metrics:
        """Count those that are present and served."""
        assert slot.priority is not None
        slot.device_columns["priority"] = slot.priority
        present = int(np.count_nonzero(slot.priority))
        served = int(np.count_nonzero(slot.priority & (slot.devices["served_by"] != NOBODY)))
        return {
            "priority_present": present,
            "priority_served": served,
            "priority_coverage": served / present if present else math.nan,
        }

    def summary(self, table: SlotsTable) -> Metrics:
        """Average the slots that have any."""
        return {"priority_coverage": mean_over_slots(table["priority_coverage"])}
