"""How evenly the cloudlets in the air are loaded."""

import numpy as np

from flocklet.runtime.arrays import Ints
from flocklet.runtime.compiled import kernel
from flocklet.world.averages import jain_index, mean_over_slots
from flocklet.world.records import Records
from flocklet.world.slot import Metrics, Slot, SlotModel, SlotsTable
from flocklet.world.sums import pairwise_sum


class LoadBalance(SlotModel):
    """Jain's index of load ÷ capacity."""

    def update(self, slot: Slot) -> Metrics:
        """Work out the slot's index."""
        return {"load_balance": jain_index(*_sums(slot.cloudlets, slot.load))}

    def summary(self, table: SlotsTable) -> Metrics:
        """Average the slots."""
        return {"load_balance": mean_over_slots(table["load_balance"])}


@kernel
def _sums(cloudlets: Records, load: Ints) -> tuple[int, float, float]:
    """Return the number in the air, and the sums of their shares and of the shares' squares."""
    shares, squares = np.empty(len(load), np.float64), np.empty(len(load), np.float64)
    active = 0
    for row in range(len(cloudlets)):
        share = load[row] / cloudlets[row].capacity
        shares[row], squares[row] = share, share * share
        active += cloudlets[row].active
    return active, pairwise_sum(shares), pairwise_sum(squares)
