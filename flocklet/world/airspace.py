"""The cells that cloudlets may be in, and the straight flights between them that are allowed.

A no-fly zone reaches from the ground to any height, so all of this is on the ground plan.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flocklet.runtime.arrays import Bools, Ints
from flocklet.runtime.compiled import inner_kernel, kernel
from flocklet.world.grid import Grid

Plan = NDArray[np.int32]
"""A number for each cell of the ground plan, indexed from the grid's least x and y."""


class Airspace(NamedTuple):
    """The ground plan's regions. A cloudlet can fly between two cells of the same region."""

    region: Plan
    """From 1 up, and 0 for a cell that a zone closes."""
    west: int
    south: int

    def allows(self, cells: Ints) -> Bools:
        """Tell which of the (n, 2 or 3) cells of the grid are outside the zones."""
        return np.asarray(self.region[cells[..., 0] - self.west, cells[..., 1] - self.south] > 0)


def open_airspace(grid: Grid) -> Airspace:
    """Return the airspace with no zones."""
    return Airspace(np.ones(grid.shape[:2], np.int32), grid.low[0], grid.low[1])


@inner_kernel
def is_clear(region: Plan, x: Any, y: Any, to_x: Any, to_y: Any) -> bool:
    """Tell whether the line between two centres touches no closed cell, not even at a corner."""
    wide, deep = abs(to_x - x), abs(to_y - y)
    east, north = 1 if to_x > x else -1, 1 if to_y > y else -1
    # Its sign says whether the line leaves the cell through a side, a corner or an end.
    lead = deep - wide
    while x != to_x or y != to_y:
        if lead == 0 and not (region[x + east, y] and region[x, y + north]):
            return False
        sideways, along = lead <= 0, lead >= 0
        x, y = x + east * sideways, y + north * along
        lead += 2 * (deep * sideways - wide * along)
        if not region[x, y]:
            return False
    return True


@kernel
def are_clear(airspace: Airspace, starts: Ints, ends: Ints) -> Bools:
    """Tell which straight flights between (n, 3) cells of the grid are allowed."""
    (region, west, south), clear = airspace, np.empty(len(starts), np.bool_)
    for row in range(len(starts)):
        x, y = starts[row, 0] - west, starts[row, 1] - south
        clear[row] = is_clear(region, x, y, ends[row, 0] - west, ends[row, 1] - south)
    return clear


@kernel
def closest_reachable(airspace: Airspace, starts: Ints, targets: Ints) -> Ints:
    """Return for each (n, 3) target the closest cell of its start's region, at its height.

    Of equally close cells, that closest to the start is taken.
    """
    (region, west, south), goals = airspace, targets.copy()
    for row in range(len(starts)):
        x, y = starts[row, 0] - west, starts[row, 1] - south
        to_x, to_y = targets[row, 0] - west, targets[row, 1] - south
        best, ring = ((x - to_x) ** 2 + (y - to_y) ** 2, 0, x, y), 0
        while ring * ring <= best[0]:
            for i in range(max(to_x - ring, 0), min(to_x + ring + 1, region.shape[0])):
                stride = 1 if abs(i - to_x) == ring else 2 * ring
                for j in range(to_y - ring, to_y + ring + 1, stride):
                    if 0 <= j < region.shape[1] and region[i, j] == region[x, y]:
                        found = (i - to_x) ** 2 + (j - to_y) ** 2, (i - x) ** 2 + (j - y) ** 2, i, j
                        best = found if found < best else best
            ring += 1
        goals[row, 0], goals[row, 1] = best[2] + west, best[3] + south
    return goals
