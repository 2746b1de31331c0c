"""The built-in observation: maps centred on a cloudlet, and its own state, from its view alone."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flocklet.agents.views import Scratch, Views, gather_known
from flocklet.learning.ground import Ground, is_open
from flocklet.runtime.arrays import Ints
from flocklet.runtime.compiled import inline_kernel, kernel
from flocklet.world.records import NOBODY
from flocklet.world.rules import FleetLimits

Observations = NDArray[np.float32]

_DEMAND, _UNSERVED, _NEIGHBOURS, _CLOSED, _OWN = range(5)
_MAPS, _OWN_STATE = 5, 8
_WIDEST = 15
_GRAIN = 2.0**16
"""Shares are whole multiples of its inverse, so their sums are exact in any order."""


class Layout(NamedTuple):
    """The size of an observation."""

    half: int
    """A map has so many squares on each side of the middle one."""
    cells: int
    """The width of a square, which is odd."""
    capacity: float
    radius: float
    max_step: float
    """These three are what a cloudlet's own are divided by."""

    @property
    def map_shape(self) -> tuple[int, int, int]:
        """The maps, and their squares along x and along y."""
        return _MAPS, 2 * self.half + 1, 2 * self.half + 1

    @property
    def size(self) -> int:
        """The numbers in an observation."""
        return math.prod(self.map_shape) + _OWN_STATE


def new_layout(limits: FleetLimits) -> Layout:
    """Make the maps just wide enough for all that could be in range after a step."""
    reach = max(math.ceil(limits.radius + limits.max_step), 1)
    cells = math.ceil((2 * reach + 1) / _WIDEST) | 1
    most = float(limits.capacity), max(limits.radius, 1.0), max(limits.max_step, 1.0)
    return Layout((reach + cells // 2) // cells, cells, most[0], float(most[1]), float(most[2]))


def observe(views: Views, rows: Ints, ground: Ground, layout: Layout, count: int) -> Observations:
    """Return `count` observations, with each member's at its place in `rows`. The rest are 0."""
    observations = np.zeros((count, layout.size), np.float32)
    reach = layout.half * layout.cells + layout.cells // 2
    _fill(views, rows, ground, layout, np.arange(2 * reach + 1) // layout.cells, observations)
    return observations


@kernel
def _fill(
    views: Views, rows: Ints, ground: Ground, layout: Layout, square_of: Ints, filled: Observations
) -> None:
    """`square_of` gives the square of each cell along an axis of the map."""
    devices = views.reports.devices
    scratch = Scratch(np.empty(len(devices) + 1, np.uint32), np.zeros(len(devices), np.int32))
    side, reach = 2 * layout.half + 1, len(square_of) // 2
    for member in range(len(views.own)):
        me, row, area = views.cloudlets[views.own[member]], rows[member], side * side
        scale, total, load, x, y, z = _GRAIN / me.capacity, 0, 0, 0, 0, 0
        for known in range(_gather_on_map(views, member, reach, scratch)):
            device = devices[scratch.rows[known]]
            east, north = device.x - me.x, device.y - me.y
            square = square_of[np.uint64(east + reach)] * side + square_of[np.uint64(north + reach)]
            share = np.float32(int(min(device.demand * scale + 0.5, _GRAIN)) / _GRAIN)
            is_own = device.served_by == me.id
            is_free = is_own | (device.served_by == NOBODY)
            _add(filled, row, _DEMAND * area + square, share)
            which = _UNSERVED + (_OWN - _UNSERVED) * is_own
            _add(filled, row, which * area + square, share * np.float32(is_free))
            free = device.demand * is_free
            total, load = total + free, load + device.demand * is_own
            x, y, z = x + free * east, y + free * north, z + free * (device.z - me.z)
        for entry in range(views.heard.first[member], views.heard.last[member]):
            other = views.cloudlets[views.heard.items[entry]]
            east, north = other.x - me.x + reach, other.y - me.y + reach
            if 0 <= east < len(square_of) and 0 <= north < len(square_of):
                filled[row, _NEIGHBOURS * area + square_of[east] * side + square_of[north]] = 1
        _mark_closed(ground, layout, me, filled[row, _CLOSED * area :])
        state, spread = filled[row, _MAPS * area :], max(total, 1) * reach
        state[0], state[1] = 1, min(me.capacity / layout.capacity, 1.0)
        state[2], state[3] = (
            min(me.radius / layout.radius, 1.0),
            min(me.max_step / layout.max_step, 1.0),
        )
        state[4], state[5], state[6] = min(load / me.capacity, 1.0), x / spread, y / spread
        state[7] = z / spread


@inline_kernel
def _gather_on_map(views: Views, member: int, reach: int, scratch: Scratch) -> int:
    """Keep the known devices within `reach` along each axis in ``scratch.rows``, and count them."""
    me, count = views.cloudlets[views.own[member]], 0
    for known in range(gather_known(views, member, 2.0 * reach, scratch)):
        device = views.reports.devices[scratch.rows[known]]
        scratch.rows[np.uint64(count)] = scratch.rows[known]
        count += max(abs(device.x - me.x), abs(device.y - me.y), abs(device.z - me.z)) <= reach
    return count


@inline_kernel
def _add(filled: Observations, row: Any, place: Any, share: Any) -> None:
    row, place = np.uint64(row), np.uint64(place)
    filled[row, place] = min(filled[row, place] + share, np.float32(1))


@inline_kernel
def _mark_closed(ground: Ground, layout: Layout, me: Any, squares: Observations) -> None:
    """Put 1 in each square whose middle cell is off the grid or in a zone."""
    world, side, reach = me.id // ground.fleet_size, 2 * layout.half + 1, layout.half * layout.cells
    south, north, has_zones = me.y - reach, me.y + reach, ground.airspace.region.size > 0
    for i in range(side):
        x = me.x - reach + i * layout.cells
        if has_zones or not (is_open(ground, world, x, south) and is_open(ground, world, x, north)):
            for j in range(side):
                squares[i * side + j] = not is_open(ground, world, x, south + j * layout.cells)
