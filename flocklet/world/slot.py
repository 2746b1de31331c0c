"""The world before and after the cloudlets move, and what plugs into a slot."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Protocol

from numpy.typing import NDArray

from flocklet.runtime.arrays import Bools, Floats, Ints
from flocklet.world.records import Records
from flocklet.world.spatial_index import Index

Metrics = dict[str, float]
SlotsTable = Mapping[str, Sequence[float]]
"""For each metric, its value in every slot so far."""


class Snapshot(NamedTuple):
    """The whole world after the crowd has moved and before the cloudlets do."""

    slot: int
    cloudlets: Records
    """The fleet, in the order of its numbers."""
    cloudlet_index: Index
    devices: Records
    """The devices that are present, in the order of their numbers."""
    device_index: Index
    previous: Records
    """Last slot's devices, as they were after association."""


class Moves(NamedTuple):
    """Where cloudlets go in one slot, and the radio traffic that it took to agree."""

    cells: Ints
    """(cloudlets, 3) in the order of their numbers."""
    messages: int = 0
    message_bytes: int = 0


class Slot(NamedTuple):
    """The world after the cloudlets have moved and the devices have associated."""

    number: int
    cloudlets: Records
    cloudlet_index: Index
    moves: Moves
    squared_distance: Ints
    """(cloudlets,) the square of the cells that each one flew in this slot."""
    load: Ints
    """(cloudlets,) the demand that each one serves."""
    devices: Records
    positions: Floats
    """(devices, 3) metres."""
    priority: Bools | None
    """(devices,) None if the scenario has no priority devices."""
    device_columns: dict[str, NDArray[Any]]
    cloudlet_columns: dict[str, NDArray[Any]]
    """A model puts here what it adds to the devices table or the cloudlets table."""


class Controller(Protocol):
    """One policy on one engine, for the length of one run."""

    def advance(self, snapshot: Snapshot) -> Moves:
        """Decide where the fleet goes in this slot."""


class SlotModel:
    """Something that is worked out in every slot, such as a metric or the batteries' charge."""

    def grounded(self, slot: int) -> Bools | None:
        """Before a slot, return the cloudlets that cannot fly in it, if there are any."""
        return None

    def update(self, slot: Slot) -> Metrics:
        """After a slot, return its entries in the slots table."""
        return {}

    def summary(self, table: SlotsTable) -> Metrics:
        """After the run, return its entries in the summary."""
        return {}
