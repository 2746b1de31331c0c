"""All that a rule of association, or a model of links, gets to see."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from flocklet.runtime.arrays import Floats, Ints
from flocklet.user_code.devices import Devices
from flocklet.world.randomness import uniforms


@dataclass(frozen=True, eq=False)
class Links:
    """The pairs of a device and a cloudlet that could connect, once the fleet has moved.

    `device`, `cloudlet` and `distance` have an entry for each pair, by device and then by cloudlet.
    """

    device: Ints
    """A row of `devices`."""
    cloudlet: Ints
    """A cloudlet's number."""
    distance: Floats
    """In cells."""
    devices: Devices
    """All that are present, also those in no pair."""
    capacity: Ints
    """By cloudlet number."""
    device_positions: Floats
    """(devices, 3) metres."""
    cloudlet_positions: Floats
    """(cloudlets, 3) the centres of their cells, in metres."""
    slot: int
    memory: dict[Any, Any]
    """The function's own, kept from slot to slot."""
    _seed: tuple[int, ...] = field(repr=False)

    @cached_property
    def rng(self) -> np.random.Generator:
        """Random numbers that depend on the seed and the slot alone."""
        return np.random.default_rng(self._seed)

    def random(self) -> Floats:
        """Return a number in [0, 1) for each device, fixed by the seed, the slot and the device."""
        slot_key, reader = self._seed
        return uniforms(slot_key ^ reader, self.devices.ids)
