"""Matching cloudlets to targets."""

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from flocklet.runtime.arrays import Floats, Ints

_MAX_TO_MATCH_AT_ONCE = 256


def least_travel(centres: Floats, cells: Ints) -> Ints:
    """Return a different row of `cells` for each of the centres, of which there are no more.

    The sum of the distances is least for up to 256 cells. A larger fleet is first cut in two.
    """
    if len(cells) <= _MAX_TO_MATCH_AT_ONCE or not len(centres):
        return np.asarray(linear_sum_assignment(cdist(centres, cells))[1])
    axis, half = np.ptp(cells, axis=0).argmax(), len(cells) // 2
    rows, goals = cells[:, axis].argsort(kind="stable"), centres[:, axis].argsort(kind="stable")
    below = np.count_nonzero(centres[:, axis] < cells[rows[half], axis])
    cut = np.clip(below, len(centres) - (len(cells) - half), half)
    matched = np.empty(len(centres), np.int64)
    for some_goals, some_rows in zip(np.split(goals, [cut]), np.split(rows, [half]), strict=True):
        matched[some_goals] = some_rows[least_travel(centres[some_goals], cells[some_rows])]
    return matched
