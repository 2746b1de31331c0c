"""The radio network of the cloudlets in the air, and the cells that they share."""

import math
from typing import Any, ClassVar

import numpy as np

from flocklet.runtime.arrays import Ints
from flocklet.runtime.compiled import inline_kernel, kernel
from flocklet.world.averages import mean_over_slots
from flocklet.world.metric import SHARE, Measure, Metric, Metrics, SlotsTable
from flocklet.world.radio import linked
from flocklet.world.records import distance2
from flocklet.world.slot import Slot
from flocklet.world.spatial_index import Index, collect


class Network(Metric):
    """Connected components and collisions."""

    measures: ClassVar = {
        "collisions": Measure(
            "Collisions",
            "",
            -1,
            "Cloudlets in the air minus the cells they hold, summed over slots.",
        ),
        "connectivity": Measure(
            "Connectivity", SHARE, 1, "The share of flying cloudlets in the largest radio network."
        ),
    }

    def measure(self, slot: Slot) -> Metrics:
        """Count them in one slot."""
        active, collisions, components, largest = _count(slot.cloudlet_index)
        return {
            "active": active,
            "collisions": collisions,
            "components": components,
            "connectivity": largest / active if active else math.nan,
        }

    def summary(self, table: SlotsTable) -> Metrics:
        """Add up the collisions, and average the connectivity."""
        connectivity = mean_over_slots(table["connectivity"])
        return {"collisions": sum(table["collisions"]), "connectivity": connectivity}


@kernel
def _count(index: Index) -> tuple[int, int, int, int]:
    """Count the active cloudlets, the collisions, the components and the largest one's members."""
    cloudlets, widest = index.items, 0.0
    parent, size = np.empty(len(cloudlets), np.int64), np.empty(len(cloudlets), np.int64)
    for row in range(len(cloudlets)):
        parent[row], size[row], widest = row, 0, max(widest, cloudlets[row].radio_range)
    found = np.empty(len(cloudlets) + 1, np.uint32)
    active = collisions = components = largest = 0
    for row in range(len(cloudlets)):
        cloudlet, shares_cell = cloudlets[row], False
        for hit in range(collect(index, cloudlet, cloudlet.radio_range + widest, found, 0)):
            other = np.int64(found[hit])
            if other >= row:
                break
            if linked(cloudlet, cloudlets[other]):
                parent[_root(parent, row)] = _root(parent, other)
                shares_cell |= distance2(cloudlet, cloudlets[other]) == 0
        collisions += shares_cell
    for row in range(len(cloudlets)):
        if cloudlets[row].active:
            root = _root(parent, row)
            active, components = active + 1, components + (size[root] == 0)
            size[root] += 1
            largest = max(largest, size[root])
    return active, collisions, components, largest


@inline_kernel
def _root(parent: Ints, row: Any) -> Any:
    while parent[row] != row:
        parent[row] = parent[parent[row]]
        row = parent[row]
    return row
