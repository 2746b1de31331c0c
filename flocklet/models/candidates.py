"""Which cloudlet could serve which device in a slot: by default, all within its radius."""

import zlib
from functools import cached_property
from typing import Any

import numpy as np

from flocklet.runtime.arrays import Bools, Floats
from flocklet.runtime.compiled import kernel
from flocklet.user_code.devices import list_devices
from flocklet.user_code.links import Links
from flocklet.world.randomness import Purpose, key
from flocklet.world.records import ID_BITS, ID_MASK, Records, cells_of, distance2
from flocklet.world.rules import Rules
from flocklet.world.slot import Pairs, Snapshot
from flocklet.world.spatial_index import Index, within


class Candidates:
    """The world after the cloudlets have moved. No pair is listed until somebody asks."""

    def __init__(
        self, now: Snapshot, cloudlets: Records, index: Index, positions: Floats, rules: Rules
    ) -> None:
        self.now, self.cloudlets, self.cloudlet_index = now, cloudlets, index
        self._positions, self._rules = positions, rules
        self.priority = (
            rules.priorities.of(now.slot, now.devices["id"]) if rules.priorities else None
        )
        self.kept: Pairs | None = None
        """The pairs that are left, once a model has been asked which can connect."""

    @property
    def pairs(self) -> Pairs:
        """Those that could connect."""
        return self.kept or self._within_radius

    def keep(self, can_connect: Bools) -> None:
        """Drop the other pairs."""
        self.kept = Pairs(*(column[can_connect] for column in self.pairs))

    def as_links(self, reader: str, memory: dict[Any, Any], copied: bool = True) -> Links:
        """Give them to a function, as copies if it is a user's. Each `reader` has its own draws."""
        (device, cloudlet, squares), slot, rules = self.pairs, self.now.slot, self._rules
        return Links(
            device=device.copy() if copied else device,
            cloudlet=cloudlet.copy() if copied else cloudlet,
            distance=np.sqrt(squares),
            devices=list_devices(self.now.devices, slot, rules),
            capacity=self.cloudlets["capacity"].astype(np.int64),
            device_positions=self._positions.copy() if copied else self._positions,
            cloudlet_positions=rules.grid.centres(cells_of(self.cloudlets)),
            slot=slot,
            memory=memory,
            _seed=(key(rules.seed, Purpose.LINKS, slot), zlib.crc32(reader.encode())),
        )

    @cached_property
    def _within_radius(self) -> Pairs:
        return _pairs_within_radius(self.now.device_index, self.cloudlets)


@kernel
def _pairs_within_radius(devices: Index, cloudlets: Records) -> Pairs:
    """Count each device's pairs, and then put them in their places.

    The places are scattered, so each pair is written there as one number, and unpacked in order.
    """
    flying = np.flatnonzero(cloudlets["active"])
    near = within(devices, cloudlets, flying, cloudlets["radius"][flying])
    count = np.zeros(len(devices.items), np.uint32)
    for item in near.items:
        count[item] += 1
    first = np.zeros(len(count) + 1, np.uint32)
    for item in range(len(count)):
        first[devices.order[item] + np.uint32(1)] = count[item]
    for row in range(len(count)):
        first[row + 1] += first[row]
    place, packed = first[devices.order], np.empty(len(near.items), np.int64)
    for entry in range(len(flying)):
        me = cloudlets[flying[entry]]
        for item in near.items[near.first[entry] : near.last[entry]]:
            packed[place[item]] = (distance2(devices.items[item], me) << ID_BITS) + me.id
            place[item] += 1
    device = np.zeros(len(packed) + 1, np.int64)
    for row in range(1, len(count)):
        device[first[row]] += 1
    return Pairs(device[:-1].cumsum(), packed & ID_MASK, packed >> ID_BITS)
