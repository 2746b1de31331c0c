"""How evenly the cloudlets in the air are loaded."""

from typing import ClassVar

import numpy as np

from flocklet.world.averages import jain_index, mean_over_slots
from flocklet.world.metric import SHARE, Measure, Metric, Metrics, SlotsTable
from flocklet.world.slot import Slot


class LoadBalance(Metric):
    """Jain's index of load ÷ capacity."""

    measures: ClassVar = {
        "load_balance": Measure(
            "Load balance", SHARE, 1, "Jain's index over flying cloudlets of load ÷ capacity."
        ),
    }

    def measure(self, slot: Slot) -> Metrics:
        """Work out the slot's index."""
        shares = slot.load / slot.cloudlets["capacity"]
        active = int(np.count_nonzero(slot.cloudlets["active"]))
        return {"load_balance": jain_index(active, float(shares.sum()), float((shares**2).sum()))}

    def summary(self, table: SlotsTable) -> Metrics:
        """Average the slots."""
        return {"load_balance": mean_over_slots(table["load_balance"])}
