"""The moves that a cloudlet can make in one slot, and the devices that it would have in range."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flocklet.runtime.compiled import inline_kernel, inner_kernel
from flocklet.runtime.errors import InputError
from flocklet.world.grid import Cell, Grid
from flocklet.world.records import Records

UNIT = 256
"""One device in a sum. Sums are whole numbers, so the order of their terms does not matter."""
IN_RANGE, NEARBY, KEPT, STARVED = range(4)
"""The sums for a step: the devices in range after it, and those nearby in the next slot. Of those
in range, the switches that they are spared, and how starved they are."""

_LANES = 8
_MAX_STEPS = 10_000_000


class Steps(NamedTuple):
    """Working space for the moves of one cloudlet after another."""

    offsets: NDArray[np.float32]
    """(3, steps) in cells. The first step is to stay."""
    sums: NDArray[np.int32]
    """(4, steps) in `UNIT`s, with a row each for `IN_RANGE`, `NEARBY`, `KEPT` and `STARVED`."""
    low: Cell
    high: Cell
    """The grid's corners."""


def new_steps(fleet: Records, grid: Grid) -> Steps:
    """Make room for the steps of any of these cloudlets."""
    size = _most_steps(fleet, grid) + _LANES
    offsets, sums = np.zeros((3, size), np.float32), np.zeros((4, size), np.int32)
    return Steps(offsets, sums, grid.low, grid.high)


def check_size(grid: Grid, fleet: Records, _present: object = None) -> None:
    """Raise `InputError` if a cloudlet has too many cells within a step to try them all."""
    if (count := _most_steps(fleet, grid)) > _MAX_STEPS:
        raise InputError(
            f"fleet.max_step puts {count:,} cells around a cloudlet, and this policy can try at "
            f"most {_MAX_STEPS:,}. Use a larger grid.cell, with radius and step to match."
        )


def _most_steps(fleet: Records, grid: Grid) -> int:
    return math.prod(min(2 * int(fleet["max_step"].max()) + 1, cells) for cells in grid.shape)


@inner_kernel
def list_steps(steps: Steps, me: Any) -> int:
    """List the cloudlet's steps that end on the grid, clear their sums, and count them."""
    offsets, sums, low, high = steps
    side, count = int(me.max_step), 1
    offsets[0, 0] = offsets[1, 0] = offsets[2, 0] = 0
    for z in range(max(-side, low[2] - me.z), min(side, high[2] - me.z) + 1):
        for x in range(max(-side, low[0] - me.x), min(side, high[0] - me.x) + 1):
            for y in range(max(-side, low[1] - me.y), min(side, high[1] - me.y) + 1):
                offsets[0, count], offsets[1, count], offsets[2, count] = x, y, z
                count += 0 < x * x + y * y + z * z <= me.max_step**2
    for step in range(count):
        sums[IN_RANGE, step] = sums[NEARBY, step] = sums[KEPT, step] = sums[STARVED, step] = 0
    return count


@inline_kernel
def cell_after(steps: Steps, step: int, me: Any) -> Cell:
    """Return the cell that a step leads to."""
    x, y, z = steps.offsets[0, step], steps.offsets[1, step], steps.offsets[2, step]
    return me.x + int(x), me.y + int(y), me.z + int(z)


@inner_kernel
def add_point(steps: Steps, row: int, count: int, radius: float, offset: Any, weight: Any) -> None:
    """Add a weight to one `row` of sums, for each step that has this float32 offset in range."""
    xs, ys, zs, in_range = steps.offsets[0], steps.offsets[1], steps.offsets[2], steps.sums[row]
    limit, whole = np.float32(radius**2), np.int32(UNIT * weight)
    for step in range(_padded(count)):
        x, y, z = xs[step] - offset[0], ys[step] - offset[1], zs[step] - offset[2]
        in_range[step] += whole if x * x + y * y + z * z <= limit else np.int32(0)


@inner_kernel
def add_track(steps: Steps, count: int, me: Any, track: Any, width: float) -> None:
    """Add a device's need where it is now, and where it should be in the next slot.

    There it counts by a curve that halves at `width` cells, so a far device still draws a little.
    """
    a, b, c = np.float32(track.x - me.x), np.float32(track.y - me.y), np.float32(track.z - me.z)
    add_point(steps, IN_RANGE, count, me.radius, (a, b, c), track.need)
    xs, ys, zs, nearby = steps.offsets[0], steps.offsets[1], steps.offsets[2], steps.sums[NEARBY]
    scale, whole = np.float32(1 / width**2), np.float32(UNIT * track.need)
    a, b, c = a + track.vx, b + track.vy, c + track.vz
    for step in range(_padded(count)):
        x, y, z = xs[step] - a, ys[step] - b, zs[step] - c
        nearby[step] += np.int32(whole / (np.float32(1) + scale * (x * x + y * y + z * z)))


@inner_kernel
def add_history(steps: Steps, count: int, me: Any, track: Any, need: Any, kept: Any) -> None:
    """Add how starved a device is, and the switches that are spared by having it in range."""
    a, b, c = np.float32(track.x - me.x), np.float32(track.y - me.y), np.float32(track.z - me.z)
    add_point(steps, STARVED, count, me.radius, (a, b, c), need * track.starved)
    if kept:
        add_point(steps, KEPT, count, me.radius, (a, b, c), kept)


@inline_kernel
def worth_of_history(steps: Steps, step: int, room: float, constants: Any) -> Any:
    """Return what the two add to a step's score, given `room` for so many devices."""
    fits = min(room * UNIT / max(steps.sums[IN_RANGE, step], 1), 1.0)
    starved = constants.starved_weight * fits * steps.sums[STARVED, step]
    return (constants.switch_price * steps.sums[KEPT, step] + starved) / UNIT


@inline_kernel
def _padded(count: int) -> int:
    """Round up, so that vector instructions do a whole loop. The extra sums are never read."""
    return (count + _LANES - 1) // _LANES * _LANES


@inline_kernel
def cells_apart(one: Any, other: Any) -> float:
    """Return the distance between two cells."""
    x, y, z = one[0] - other[0], one[1] - other[1], one[2] - other[2]
    return math.sqrt(x * x + y * y + z * z)
