"""Where the cloudlets of one world, or of several side by side, may fly."""

from typing import Any, NamedTuple

import numpy as np

from flocklet.runtime.arrays import Ints
from flocklet.runtime.compiled import inline_kernel
from flocklet.world.airspace import Airspace
from flocklet.world.rules import Rules

NO_ZONES = Airspace(np.zeros((0, 0), np.int32), 0, 0)


class Ground(NamedTuple):
    """The grids and the zones."""

    corners: Ints
    """(worlds, 2, 3) each grid's least and greatest cell."""
    fleet_size: int
    """The cloudlets of one world."""
    airspace: Airspace


def ground_of(rules: Rules) -> Ground:
    """Return the ground of one world, whatever its fleet."""
    # A Ray worker is sent arrays that cannot be written to, for which kernels compile again.
    region, west, south = rules.airspace or NO_ZONES
    corners = np.array([[rules.grid.low, rules.grid.high]])
    return Ground(corners, 2**31, Airspace(region.copy(), west, south))


@inline_kernel
def is_open(ground: Ground, world: Any, x: Any, y: Any) -> Any:
    """Tell whether a column of cells is on the world's grid and outside the zones."""
    corners, (region, west, south) = ground.corners, ground.airspace
    inside = (corners[world, 0, 0] <= x) & (x <= corners[world, 1, 0])
    inside &= (corners[world, 0, 1] <= y) & (y <= corners[world, 1, 1])
    return inside and (region.size == 0 or region[x - west, y - south] > 0)
