"""An interchange on four levels: two platforms that cross, a concourse above them, the street.

Every flight of stairs starts at the edge of the square concourse and leads straight away from it.
"""

import numpy as np

from flocklet.runtime.arrays import Floats, Ints

CENTRE = 70.0
"""The concourse's x and y in metres, and half the length of a platform."""
CONCOURSE_HALF_WIDTH = 15.0
DEEP, SHALLOW, CONCOURSE, STREET = 0.0, 7.0, 14.0, 21.0
"""The levels' heights in metres."""
PLATFORM_HALF_WIDTH = 5.0
STAIR_WIDTH = 3.0
STAIR_RUN = 2.0
"""Metres forward for each metre of height."""

STAIRS = np.array(
    [
        # direction in x and y, metres to the left of the centre, the level that it leads to
        (-1, 0, 0, DEEP),
        (1, 0, 0, DEEP),
        (0, -1, 0, SHALLOW),
        (0, 1, 0, SHALLOW),
        (0, -1, -12, STREET),
        (1, 0, 12, STREET),
    ]
)
"""Two flights for each destination: the deep platform, the shallow one and the street."""


def way_out(stairs: Ints, draws: Floats) -> Floats:
    """Return (n, 5, 3) waypoints from the concourse over the (n,) stairs, from (4, n) draws.

    They are the two ends of the stairs, a landing, a place to wait and a train door. In the
    street the last three lead on to the pavement instead.
    """
    east, north, offset, level = STAIRS[stairs].T
    tread = STAIR_WIDTH * (draws[0] - 0.5)
    end = CONCOURSE_HALF_WIDTH + STAIR_RUN * np.abs(level - CONCOURSE)
    side = np.where(draws[1] < 0.5, -1.0, 1.0)
    aisle = side * (2.0 + 2.0 * draws[2])
    # Passengers bunch near the stairs, on the way to either end of their half of the platform.
    stray = 2 * draws[3] - 1
    spot = end + stray * np.abs(stray) * np.where(stray < 0, end, CENTRE - end)
    outside = level == STREET
    spot = np.where(outside, end + 4 + 8 * draws[3], spot)
    edge = side * PLATFORM_HALF_WIDTH
    outward = np.stack((np.full_like(end, CONCOURSE_HALF_WIDTH), end, end + 2, spot, spot))
    left = offset + np.stack((tread, tread, aisle, aisle, edge))
    heights = np.stack((np.full_like(level, CONCOURSE), level, level, level, level))
    x, y = CENTRE + outward * east - left * north, CENTRE + outward * north + left * east
    return np.stack((x.T, y.T, heights.T), axis=-1)


def on_concourse(one: Floats, other: Floats, draws: Floats) -> Floats:
    """Return (n, 3) points between two stair heads, drawn inward and scattered by (2, n) draws."""
    points = (one + other) / 2
    points[:, :2] = CENTRE + 0.6 * (points[:, :2] - CENTRE) + 10 * (draws.T - 0.5)
    return points
