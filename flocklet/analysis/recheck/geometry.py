"""Distances between cells, and the pairs that are close."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial import cKDTree

from flocklet.runtime.arrays import Floats, Ints

_PAIRS_AT_ONCE = 2_000_000


def squared_distances(one: Ints, other: Ints) -> Floats:
    """Return the squared distance between each row of two (n, 3) arrays of cells."""
    shifts = (one - other).astype(float)
    return np.asarray(np.einsum("ij,ij->i", shifts, shifts))


def close_pairs(points: Ints, centres: Ints, reach: float) -> Iterator[tuple[Ints, Ints, Floats]]:
    """Yield rows of `points`, rows of `centres` and squared distances, for pairs within `reach`.

    Slightly longer pairs may come too. All the pairs of one point come in the same batch.
    """
    tree, reach = cKDTree(centres, balanced_tree=False), abs(reach) + 0.01
    most = len(centres)
    if len(points) * most > _PAIRS_AT_ONCE:
        # The centres within reach of any one point lie within twice the reach of one another.
        most = int(tree.query_ball_point(centres, 2 * reach, return_length=True).max())
    size = max(_PAIRS_AT_ONCE // most, 1)
    # A batch of points that lie together meets few of the centres.
    order = np.argsort(points[:, 0])
    for first in range(0, len(order), size):
        rows = order[first : first + size]
        batch = cKDTree(points[rows], balanced_tree=False)
        pairs = batch.sparse_distance_matrix(tree, reach, output_type="ndarray")
        point, centre = rows[pairs["i"]], pairs["j"].astype(np.int64)
        yield point, centre, squared_distances(points[point], centres[centre])


def cell_labels(cells: Ints) -> Ints:
    """Number (n, 3) cells so that equal cells, and only those, get equal numbers."""
    order = np.lexsort(cells.T)
    labels = np.zeros(len(cells), np.int64)
    labels[order[1:]] = np.diff(cells[order], axis=0).any(axis=1).cumsum()
    return labels
