"""How far the fleet flies, and how many messages it sends to do so."""

import numpy as np

from flocklet.runtime.arrays import Ints
from flocklet.runtime.compiled import kernel
from flocklet.world.records import Records
from flocklet.world.slot import Metrics, Slot, SlotModel, SlotsTable
from flocklet.world.sums import pairwise_sum


class Movement(SlotModel):
    """Distance, moves longer than a step, and radio traffic."""

    def update(self, slot: Slot) -> Metrics:
        """Measure the slot's moves."""
        distance, too_long = _measure(slot.cloudlets, slot.squared_distance)
        return {
            "distance": distance,
            "overspeed_moves": too_long,
            "messages": slot.moves.messages,
            "message_bytes": slot.moves.message_bytes,
        }

    def summary(self, table: SlotsTable) -> Metrics:
        """Add up the slots."""
        names = ("distance", "overspeed_moves", "messages", "message_bytes")
        return {name: sum(table[name]) for name in names}


@kernel
def _measure(cloudlets: Records, squares: Ints) -> tuple[float, int]:
    lengths, too_long = np.empty(len(cloudlets), np.float64), 0
    for row in range(len(cloudlets)):
        lengths[row] = np.sqrt(squares[row])
        too_long += squares[row] > cloudlets[row].max_step ** 2
    return pairwise_sum(lengths), too_long
