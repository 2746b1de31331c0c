"""Central k-means, after Lloyd, "Least squares quantization in PCM" (1982)."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from flocklet.coordinator.matching import least_travel
from flocklet.coordinator.policy import CentralPolicy
from flocklet.runtime.arrays import Floats, Ints
from flocklet.world.key_types import Repeats
from flocklet.world.records import cells_of
from flocklet.world.slot import Snapshot


class Constants(NamedTuple):
    """The one constant of ``kmeans``."""

    rounds: Repeats = 10
    """The most rounds of Lloyd's iteration in a slot."""


class KMeans(CentralPolicy):
    """Cluster the devices in every slot, and match cloudlets to the centres by least travel."""

    constants = Constants()

    def decide(self, snapshot: Snapshot) -> Ints:
        """Start the centres from the cells of the cloudlets in the air."""
        cells, flying = cells_of(snapshot.cloudlets), np.flatnonzero(snapshot.cloudlets["active"])
        if len(flying) and len(snapshot.devices):
            centres = cluster(
                cells_of(snapshot.devices), cells[flying].astype(np.float64), self.constants.rounds
            )
            cells[flying[least_travel(centres, cells[flying])]] = np.rint(centres)
        return cells


def cluster(points: Ints, centres: Floats, rounds: int) -> Floats:
    """Return the (k, 3) centres after Lloyd's iteration from these."""
    for _ in range(rounds):
        centres, before = _recentre(points, centres), centres
        if np.array_equal(centres, before):
            break
    return centres


def _recentre(points: Ints, centres: Floats) -> Floats:
    """Move each centre to its points' mean, and those with none to the worst served points."""
    distances, owners = KDTree(centres).query(points)
    sizes = np.bincount(owners, minlength=len(centres))
    sums = np.stack([np.bincount(owners, axis, len(centres)) for axis in points.T], axis=1)
    moved = np.where(sizes[:, None] > 0, sums / np.maximum(sizes, 1)[:, None], centres)
    empty = np.flatnonzero(sizes == 0)[: np.count_nonzero(distances)]
    moved[empty] = points[np.argsort(-distances, kind="stable")[: len(empty)]]
    return moved
