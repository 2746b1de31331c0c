"""How far the fleet flies, and how many messages it sends to do so."""

from typing import ClassVar

import numpy as np

from flocklet.world.metric import Measure, Metric, Metrics, SlotsTable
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
        squares = slot.squared_distance
        return {
            "distance": float(np.sqrt(squares).sum()),
            "overspeed_moves": int(np.count_nonzero(squares > slot.cloudlets["max_step"] ** 2)),
            "messages": slot.moves.messages,
            "message_bytes": slot.moves.message_bytes,
        }

    def summary(self, table: SlotsTable) -> Metrics:
        """Add up the slots."""
        return {name: sum(table[name]) for name in self.measures}
