"""How evenly the cloudlets in the air are loaded."""

from typing import ClassVar

import numpy as np

from flocklet.runtime.arrays import Floats, Ints
from flocklet.runtime.compiled import kernel
from flocklet.world.averages import jain_index, mean_over_slots
from flocklet.world.metric import SHARE, Measure, Metric, Metrics, SlotsTable
from flocklet.world.records import Records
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
        shares = np.empty((2, len(slot.load)))
        active = _fill_shares(slot.cloudlets, slot.load, shares)
        return {"load_balance": jain_index(active, *np.add.reduce(shares, 1).tolist())}

    def summary(self, table: SlotsTable) -> Metrics:
        """Average the slots."""
        return {"load_balance": mean_over_slots(table["load_balance"])}


@kernel
def _fill_shares(cloudlets: Records, load: Ints, shares: Floats) -> int:
    """Fill in each load ÷ capacity and its square, and count the cloudlets in the air."""
    active = 0
    for row in range(len(cloudlets)):
        share = load[row] / cloudlets[row].capacity
        shares[0, row], shares[1, row] = share, share * share
        active += cloudlets[row].active
    return active
