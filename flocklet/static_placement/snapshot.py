"""The first slot of a simulation, from which a static problem can choose where a fleet starts."""

from dataclasses import dataclass

from flocklet.runtime.arrays import Floats, Ints


@dataclass(frozen=True)
class Snapshot:
    """At least one device, and the fleet. The grid's origin is at (0, 0, 0)."""

    positions: Floats
    """(devices, 3) metres. Each device is at the centre of its cell, so many may coincide."""
    demand: Ints
    """(devices,) resource units."""
    capacity: Ints
    """(cloudlets,) resource units."""
    radius: Floats
    """(cloudlets,) metres within which a cloudlet can serve a device."""
    cell: float
    """The side of a grid cell in metres."""
