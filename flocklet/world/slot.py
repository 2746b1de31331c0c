"""The world before and after the cloudlets move."""

from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from flocklet.runtime.arrays import Bools, Floats, Ints
from flocklet.world.records import Records
from flocklet.world.spatial_index import Index

Association = NDArray[np.int32]
"""(devices,) each device's cloudlet, or `NOBODY`."""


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
    """Last slot's devices."""
    previous_cloudlet: Association
    """The cloudlet that served each of those."""


class Moves(NamedTuple):
    """Where cloudlets go in one slot, and the radio traffic that it took to agree."""

    cells: Ints
    """(cloudlets, 3) in the order of their numbers."""
    messages: int = 0
    message_bytes: int = 0


class Flight(NamedTuple):
    """Where the fleet will be at the end of a slot."""

    cells: Ints
    """(cloudlets, 3)"""
    in_air: Bools


class Pairs(NamedTuple):
    """Devices and cloudlets that could connect, by device and then by cloudlet."""

    device: Ints
    """Rows of the slot's devices."""
    cloudlet: Ints
    squared_distance: Ints


class Associated(NamedTuple):
    """The outcome of a slot's association. `Slot` has the same fields."""

    cloudlet: Association
    load: Ints
    can_connect: Bools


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
    cloudlet: Association
    """The cloudlet that serves each device in this slot."""
    can_connect: Bools
    """(devices,) whether any cloudlet could have served each, given room."""
    pairs: Pairs | None
    """Those that could connect. None if that is every pair within a radius."""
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
