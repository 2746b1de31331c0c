"""PMCP's adaptive placement: Algorithms 9 and 10 of Bhatta's dissertation.

The dissertation takes a device's exact coordinates for the force; this takes its cell, like every
other distance in the model, which makes the sums exact.
"""

from typing import Any

import numpy as np

from flocklet.coordinator.policy import CentralPolicy
from flocklet.runtime.arrays import Floats, Ints
from flocklet.runtime.compiled import inline_kernel, kernel
from flocklet.world.moves import follow_forces, tips
from flocklet.world.records import NOBODY, Records, distance2
from flocklet.world.slot import Snapshot
from flocklet.world.spatial_index import Index, collect


class Pmcp(CentralPolicy):
    """A cloudlet follows last slot's devices: its own, and the unserved within twice its radius."""

    def decide(self, snapshot: Snapshot) -> Ints:
        """Move each cloudlet along the pull of those devices, from where they are now."""
        return follow_forces(snapshot.cloudlets, _pulls(snapshot), True, self.rules.safe)

    def targets(self, snapshot: Snapshot, cells: Ints) -> Floats:
        """Return the tips of the pulls."""
        return tips(snapshot.cloudlets, _pulls(snapshot))


def _pulls(snapshot: Snapshot) -> Floats:
    _, cloudlets, index, devices, _, previous, _ = snapshot
    return _forces(cloudlets, index, 2 * cloudlets["radius"].max(), devices, previous)


@kernel
def _forces(
    cloudlets: Records, index: Index, widest: float, devices: Records, previous: Records
) -> Floats:
    """Return each cloudlet's weighted sum of displacements in x, y and z, and its total weight."""
    forces = np.zeros((len(cloudlets), 4))
    found = np.empty(len(cloudlets) + 1, np.uint32)
    old = 0
    for row in range(len(devices)):
        device = devices[row]
        while old < len(previous) and previous[old].id < device.id:
            old += 1
        if old == len(previous) or previous[old].id != device.id:
            continue
        before = previous[old]
        if device.served_by != NOBODY:
            _pull(forces, cloudlets[device.served_by], device)
            continue
        for hit in range(collect(index, before, widest, found, 0)):
            cloudlet = index.items[found[hit]]
            if distance2(cloudlet, before) <= (2 * cloudlet.radius) ** 2:
                _pull(forces, cloudlet, device)
    return forces


@inline_kernel
def _pull(forces: Floats, cloudlet: Any, device: Any) -> None:
    forces[cloudlet.id, 0] += device.demand * (device.x - cloudlet.x)
    forces[cloudlet.id, 1] += device.demand * (device.y - cloudlet.y)
    forces[cloudlet.id, 2] += device.demand * (device.z - cloudlet.z)
    forces[cloudlet.id, 3] += device.demand
