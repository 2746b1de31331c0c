"""The whole run's devices and fleet as flat arrays. A *request* is one device in one slot."""

from typing import NamedTuple

import numpy as np

from flocklet.coordinator.omcp.lattice import Lattice
from flocklet.coordinator.plan import Future
from flocklet.models.association.model import keeps_cloudlets
from flocklet.runtime.arrays import Bools, Floats, Ints
from flocklet.world.records import NOBODY, Records, cells_of


class Instance(NamedTuple):
    """What the kernels need. Requests are in the order of slot, then device."""

    first: Ints
    """(slots + 1,) each slot's first request."""
    position: Floats
    """(3, requests) cells."""
    site: Ints
    demand: Ints
    before: Ints
    """(requests,) the same device's request of a slot earlier if association is sticky, or −1."""
    weight: Floats
    """(slots,) a request's weight: the mean number present ÷ the number in its slot."""
    fleet: Records
    working: Bools
    """(slots, cloudlets)"""
    box: Ints
    """(2, 3) the grid's least and greatest cell."""
    seed: int
    sticky: bool
    start_is_fixed: bool

    @property
    def present(self) -> Ints:
        """(slots,) the number of requests."""
        return np.diff(self.first)

    @property
    def slot(self) -> Ints:
        """(requests,) each one's slot."""
        return np.repeat(np.arange(len(self.weight)), self.present)

    def requests(self, slot: int) -> slice:
        """Return the requests of one slot."""
        return slice(self.first[slot], self.first[slot + 1])


def flatten(future: Future) -> tuple[Instance, Lattice]:
    """Return the instance and its sites. The weights add up to the number of requests."""
    fleet, rules = future.fleet, future.rules
    sticky = keeps_cloudlets(rules.keys)
    lattice = Lattice(rules.grid, max(fleet["radius"].max(), fleet["max_step"].max()))
    present = np.array([len(devices) for devices in future.devices])
    first = np.concatenate([[0], present.cumsum()])
    devices = np.concatenate(future.devices)
    cells = cells_of(devices)
    instance = Instance(
        first,
        np.ascontiguousarray(cells.T, np.float64),
        lattice.sites(cells),
        devices["demand"].astype(np.int64),
        _earlier_requests(devices, present) if sticky else np.full(len(devices), NOBODY),
        (present > 0) * present[present > 0].mean() / np.maximum(present, 1),
        fleet,
        np.ascontiguousarray(future.working),
        np.array([rules.grid.low, rules.grid.high]),
        rules.seed,
        sticky,
        future.start_is_fixed,
    )
    return instance, lattice


def _earlier_requests(devices: Records, present: Ints) -> Ints:
    keys = (np.repeat(np.arange(len(present)), present) << 32) + devices["id"]
    wanted = keys - (1 << 32)
    found = keys.searchsorted(wanted)
    return np.where(keys[found] == wanted, found, NOBODY)
