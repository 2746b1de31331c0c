"""How far the fleet flies, and how many messages it sends to do so."""

import numpy as np

from flocklet.world.slot import Metrics, Slot, SlotModel, SlotsTable


class Movement(SlotModel):
    """Distance, moves longer than a step, and radio traffic."""

    def update(self, slot: Slot) -> Metrics:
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
        names = ("distance", "overspeed_moves", "messages", "message_bytes")
        return {name: sum(table[name]) for name in names}
