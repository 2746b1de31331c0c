"""A window's expected devices, and the cloudlets that could serve them if its own did not.

The arrays are laid out for vector instructions, which is also why so many sums are cast back to
32 bits.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flocklet.agents.marginal.neighbours import MOST
from flocklet.agents.marginal.window import Map, Window, place_of
from flocklet.compiled import inline_kernel, inner_kernel
from flocklet.world.records import Records

# A cloudlet has a place: one of the neighbours's, then ME, then NONE for no cloudlet at all.
ME, NONE = MOST, MOST + 1
PLACES = MOST + 2

# A spot ranks a cloudlet by (squared distance << BITS) + its place: least is best.
BITS = 5
PLACE_MASK = 2**BITS - 1
UNRANKED = 2**31 - 2**BITS + NONE
_FARTHEST = 2**25


class ServiceEstimate(NamedTuple):
    """Working space. A spot is a cell in which devices are expected."""

    cells: NDArray[np.int32]
    """(3, spots)"""
    devices: NDArray[np.float32]
    """(spots,)"""
    ranks: NDArray[np.int32]
    """(3, spots) of each spot's three closest neighbours."""
    room: NDArray[np.float32]
    """(PLACES,) in devices."""


def new_estimate(size: int) -> ServiceEstimate:
    """Make working space for maps of `size` cells."""
    cells, ranks = np.empty((2, 3, size), np.int32)
    return ServiceEstimate(cells, np.empty(size, np.float32), ranks, np.zeros(PLACES, np.float32))


@inner_kernel
def prepare_estimate(
    model: ServiceEstimate,
    window: Window,
    expected: Map,
    neighbours: Records,
    capacity: float,
    demand: float,
) -> int:
    """Set the model up, given its own capacity and the mean demand, and count its spots."""
    cells, devices, ranks, room = model
    spots = 0
    for z in range(window.z, window.z + window.height):
        for x in range(window.x, window.x + window.width):
            for y in range(window.y, window.y + window.depth):
                end, count = np.uint64(spots), expected[place_of(window, x, y, z)]
                cells[0, end], cells[1, end], cells[2, end], devices[end] = x, y, z, count
                spots += count > 0
    for choice in range(3):
        for spot in range(spots):
            ranks[choice, spot] = UNRANKED
    per_unit = 1 / max(demand, 1e-6)
    for place in range(PLACES):
        room[place] = neighbours[place].capacity * per_unit if place < len(neighbours) else 0
        if room[place] > 0 and _touches(neighbours[place], window):
            other = neighbours[place]
            insert(model, spots, other.x, other.y, other.z, other.radius, place, ranks)
    room[ME] = capacity * per_unit
    return spots


@inline_kernel
def _touches(other: Any, window: Window) -> Any:
    x = max(window.x - other.x, other.x - (window.x + window.width - 1), 0)
    y = max(window.y - other.y, other.y - (window.y + window.depth - 1), 0)
    z = max(window.z - other.z, other.z - (window.z + window.height - 1), 0)
    return x * x + y * y + z * z <= other.radius**2


@inline_kernel
def limit_of(radius: float) -> Any:
    """Return the largest squared distance that is in range."""
    return np.int32(min(radius**2, _FARTHEST))


@inline_kernel
def gap_of(x: Any, y: Any, z: Any) -> Any:
    """Return the squared length of an offset, in 32 bits."""
    return np.int32(x * x + y * y + z * z)


@inner_kernel
def insert(
    model: ServiceEstimate,
    spots: int,
    x: int,
    y: int,
    z: int,
    radius: float,
    place: int,
    ranks: NDArray[np.int32],
) -> None:
    """Enter a cloudlet at (x, y, z) in the three best `ranks` of each spot."""
    xs, ys, zs, limit = model.cells[0], model.cells[1], model.cells[2], limit_of(radius)
    firsts, seconds, thirds = ranks[0], ranks[1], ranks[2]
    for spot in range(spots):
        gap = gap_of(xs[spot] - x, ys[spot] - y, zs[spot] - z)
        rank = np.int32((gap << BITS) + place if gap <= limit else UNRANKED)
        first, second = firsts[spot], seconds[spot]
        firsts[spot], seconds[spot] = min(first, rank), min(second, max(first, rank))
        thirds[spot] = min(thirds[spot], max(second, rank))
