"""How evenly the cloudlets in the air are loaded."""

import numpy as np

from flocklet.analysis.metrics.averages import jain_index, mean_over_slots
from flocklet.arrays import Floats, Ints
from flocklet.compiled import kernel
from flocklet.world.records import Records
from flocklet.world.slot import Metrics, Slot, SlotModel, SlotsTable


class LoadBalance(SlotModel):
    """Jain's index of load ÷ capacity."""

    def update(self, slot: Slot) -> Metrics:
        """Work out the slot's index."""
        shares = np.empty((2, len(slot.load)))
        active = _shares_and_squares(slot.cloudlets, slot.load, shares)
        return {"load_balance": jain_index(active, *np.add.reduce(shares, 1).tolist())}

    def summary(self, table: SlotsTable) -> Metrics:
        """Average the slots."""
        return {"load_balance": mean_over_slots(table["load_balance"])}


@kernel
def _shares_and_squares(cloudlets: Records, load: Ints, shares: Floats) -> int:
    active = 0
    for row in range(len(cloudlets)):
        share = load[row] / cloudlets[row].capacity
        shares[0, row], shares[1, row] = share, share * share
        active += cloudlets[row].active
    return active
