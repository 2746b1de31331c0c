"""DBSCAN-PP, the clustering baseline of section 6.3 of Bhatta's dissertation.

The dissertation says only that it clusters each slot, plans short paths to the centres and needs
its two parameters tuned. Here it tunes them itself in every slot, by the devices that the fleet
would then serve. Clusters are formed from cells, like every other distance in the model.
"""

from itertools import product

import numpy as np
from scipy.spatial import KDTree
from sklearn.cluster import dbscan

from flocklet.coordinator.matching import least_travel
from flocklet.coordinator.policy import CentralPolicy
from flocklet.coordinator.resolve import resolve_centrally
from flocklet.models.association.model import expected_association
from flocklet.runtime.arrays import Floats, Ints
from flocklet.world.records import NOBODY, cells_of, placed
from flocklet.world.slot import Snapshot

EPSILONS = (0.2, 0.35, 0.5, 0.7, 1.0)
"""In mean coverage radii."""
DENSITIES = (0.0, 0.5, 0.75, 1.0, 1.25, 1.5, 2.0)
"""`min_samples`, in mean numbers of devices within epsilon of a device."""

_MAX_CELLS_TO_TRY_ALL = 2_000

Choice = tuple[int, int]
"""Places in `EPSILONS` and `DENSITIES`."""


class Dbscan(CentralPolicy):
    """Cloudlets in the air go to the centres of the largest clusters. Any left over hover."""

    memory: Choice | None = None

    def decide(self, snapshot: Snapshot) -> Ints:
        """Return the targets that serve most now; then most on arrival; then need least travel."""
        cloudlets, devices = snapshot.cloudlets, snapshot.devices
        here, flying = cells_of(cloudlets), np.flatnonzero(cloudlets["active"])
        if not len(devices) or not len(flying):
            return here
        grid = self.rules.grid
        numbers, counts = np.unique(grid.numbers(cells_of(devices)), return_counts=True)
        cells, radius = grid.cells_numbered(numbers), cloudlets["radius"][flying].mean()
        best, best_score = here, (-1, 0, 0.0)
        for choice in self._choices(len(cells)):
            epsilon = max(EPSILONS[choice[0]] * radius, 0.5)
            centres = cluster_centres(cells, counts, epsilon, DENSITIES[choice[1]])[: len(flying)]
            targets = here.copy()
            targets[flying[least_travel(centres, here[flying])]] = np.rint(centres)
            reached = resolve_centrally(cloudlets, targets, self.rules)
            now, on_arrival = (self._served(snapshot, one) for one in (reached, targets))
            travel = np.linalg.norm(reached - here, axis=1).sum()
            if (score := (now, on_arrival, -travel)) > best_score:
                best, best_score, self.memory = targets, score, choice
        return best

    def _served(self, snapshot: Snapshot, cells: Ints) -> int:
        """Count the devices that the fleet would serve from the (cloudlets, 3) cells."""
        chosen, _ = expected_association(snapshot, placed(snapshot.cloudlets, cells), self.rules)
        return int(np.count_nonzero(chosen != NOBODY))

    def _choices(self, occupied_cells: int) -> list[Choice]:
        """Return all pairs of parameters, or for a large crowd last slot's and those next to it."""
        choices = list(product(range(len(EPSILONS)), range(len(DENSITIES))))
        if self.memory is None or occupied_cells <= _MAX_CELLS_TO_TRY_ALL:
            return choices
        return [choice for choice in choices if np.abs(np.subtract(choice, self.memory)).sum() <= 1]


def cluster_centres(cells: Ints, counts: Ints, epsilon: float, density: float) -> Floats:
    """Return the (clusters, 3) means of the devices in the (n, 3) cells, largest cluster first."""
    tree = KDTree(cells)
    close_pairs = tree.count_neighbors(tree, epsilon, weights=counts)
    least = max(round(density * close_pairs / counts.sum()), 1)
    _, labels = dbscan(cells, epsilon, min_samples=least, sample_weight=counts)
    inside = labels >= 0
    labels, cells, counts = labels[inside], cells[inside], counts[inside]
    sizes = np.bincount(labels, counts)
    sums = np.stack([np.bincount(labels, counts * axis) for axis in cells.T], axis=1)
    return np.asarray((sums / sizes[:, None])[np.argsort(-sizes, kind="stable")])
