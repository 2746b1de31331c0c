"""The devices that each member of a squad senses."""

import numpy as np

from flocklet.runtime.arrays import Ints
from flocklet.runtime.compiled import kernel
from flocklet.world.ragged import Ragged
from flocklet.world.records import Records
from flocklet.world.spatial_index import Index, within


@kernel
def sense(devices: Index, cloudlets: Records, own: Ints) -> Ragged:
    """Return, for each cloudlet, the rows of ``devices.items`` within its radius.

    Only those at the rows `own` sense anything here. Other squads report the rest.
    """
    radii = np.empty(len(own), np.float64)
    for member in range(len(own)):
        radii[member] = cloudlets[own[member]].radius
    found = within(devices, cloudlets, own, radii)
    first, last = np.zeros(len(cloudlets), np.int64), np.zeros(len(cloudlets), np.int64)
    for member in range(len(own)):
        first[own[member]], last[own[member]] = found.first[member], found.last[member]
    return Ragged(first, last, found.items)
