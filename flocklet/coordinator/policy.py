"""What a central policy sees and provides, and the coordinator that holds it to the rules."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

from flocklet.coordinator.resolve import resolve_centrally
from flocklet.runtime.arrays import Floats, Ints
from flocklet.world.radio import DEVICE_BYTES, INTENT_BYTES, REPORT_BYTES
from flocklet.world.rules import Rules
from flocklet.world.slot import Moves, Snapshot


class CentralPolicy(ABC):
    """A policy that places the whole fleet."""

    memory: Any = None
    """All that changes from slot to slot. A restored actor gets it back."""

    def __init__(self, rules: Rules) -> None:
        self.rules = rules

    @abstractmethod
    def decide(self, snapshot: Snapshot) -> Ints:
        """Return the (cloudlets, 3) cells that the fleet should go to."""

    def targets(self, snapshot: Snapshot, cells: Ints) -> Floats | Ints:
        """After `decide`, return the points that its `cells` lead to, for detours."""
        return cells


MakePolicy = Callable[[Rules], CentralPolicy]


def coordinate(policy: CentralPolicy, snapshot: Snapshot) -> Moves:
    """Run one slot: each cloudlet in the air reports and gets an order, with no loss."""
    cells = resolve_centrally(snapshot.cloudlets, policy.decide(snapshot), policy.rules)
    flying = int(snapshot.cloudlets["active"].sum())
    size = flying * (REPORT_BYTES + INTENT_BYTES) + len(snapshot.devices) * DEVICE_BYTES
    return Moves(cells, 2 * flying, size if flying else 0)
