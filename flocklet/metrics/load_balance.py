"""How evenly the cloudlets in the air are loaded."""

import numpy as np

from flocklet.world.averages import jain_index, mean_over_slots
from flocklet.world.slot import Metrics, Slot, SlotModel, SlotsTable


class LoadBalance(SlotModel):
    """Jain's index of load ÷ capacity."""

    def update(self, slot: Slot) -> Metrics:
        """Work out the slot's index."""
        shares = slot.load / slot.cloudlets["capacity"]
        active = int(np.count_nonzero(slot.cloudlets["active"]))
        return {"load_balance": jain_index(active, float(shares.sum()), float((shares**2).sum()))}

    def summary(self, table: SlotsTable) -> Metrics:
        """Average the slots."""
        return {"load_balance": mean_over_slots(table["load_balance"])}
