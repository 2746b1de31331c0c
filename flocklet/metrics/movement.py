"""How far the fleet flies, and how many messages it sends to do so."""

from typing import ClassVar

import numpy as np

from flocklet.runtime.arrays import Floats, Ints
from flocklet.runtime.compiled import kernel
from flocklet.world.averages import sum_in_order
from flocklet.world.metric import Measure, Metric, Metrics, SlotsTable
from flocklet.world.records import Records
from flocklet.world.slot import Slot


class Movement(Metric):
    """Distance, moves longer than a step, and radio traffic."""

    measures: ClassVar = {
        "distance": Measure(
            "Distance", "cells", -1, "Travelled by the whole fleet.", "distance", is_ranked=True
        ),
        "overspeed_moves": Measure(
            "Overspeed moves", "", -1, "Moves longer than the cloudlet's step."
        ),
        "messages": Measure("Messages", "", -1, "Radio messages in the model."),
        "message_bytes": Measure("Traffic", "bytes", -1, "The size of those messages."),
    }

    def measure(self, slot: Slot) -> Metrics:
        """Measure the slot's moves."""
        lengths = np.empty(len(slot.cloudlets))
        too_long = _measure(slot.cloudlets, slot.squared_distance, lengths)
        return {
            "distance": float(np.add.reduce(lengths)),
            "overspeed_moves": too_long,
            "messages": slot.moves.messages,
            "message_bytes": slot.moves.message_bytes,
        }

    def summary(self, table: SlotsTable) -> Metrics:
        """Add up the slots."""
        return {name: sum_in_order(table[name]) for name in self.measures}


@kernel
def _measure(cloudlets: Records, squares: Ints, lengths: Floats) -> int:
    """Fill in the moves' lengths, and count those that are too long."""
    too_long = 0
    for row in range(len(cloudlets)):
        lengths[row] = np.sqrt(squares[row])
        too_long += squares[row] > cloudlets[row].max_step ** 2
    return too_long
