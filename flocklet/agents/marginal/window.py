"""The box of cells that a cloudlet could cover after one move, laid out as a flat array."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flocklet.compiled import inline_kernel
from flocklet.world.grid import Cell

Map = NDArray[np.float32]
"""A value for each cell of a window."""


class Window(NamedTuple):
    """The least corner and the size of a box on the grid.

    Each layer is stored with a border of unused cells, so that a cell's eight neighbours are
    always at fixed offsets.
    """

    x: int
    y: int
    z: int
    width: int
    depth: int
    height: int


@inline_kernel
def window_of(me: Any, corners: tuple[Cell, Cell]) -> Window:
    """Return the cloudlet's window on a grid with these corners. Its size never changes."""
    (low, high), reach = corners, int(me.radius) + int(me.max_step)
    width = min(2 * reach + 1, high[0] - low[0] + 1)
    depth = min(2 * reach + 1, high[1] - low[1] + 1)
    height = min(2 * reach + 1, high[2] - low[2] + 1)
    return Window(
        min(max(me.x - reach, low[0]), high[0] - width + 1),
        min(max(me.y - reach, low[1]), high[1] - depth + 1),
        min(max(me.z - reach, low[2]), high[2] - height + 1),
        width,
        depth,
        height,
    )


def largest_size(reach: int, shape: Cell) -> int:
    """Return the length of a map for any cloudlet whose radius and step add up to `reach`."""
    width, depth, height = (min(2 * reach + 1, cells) for cells in shape)
    return (width + 2) * (depth + 2) * height


@inline_kernel
def size_of(window: Window) -> int:
    """Return the length of the window's maps."""
    return (window.width + 2) * (window.depth + 2) * window.height


@inline_kernel
def holds(window: Window, x: int, y: int, z: int) -> Any:
    """Tell whether a cell is in the window."""
    in_x = np.uint64(x - window.x) < np.uint64(window.width)
    in_y = np.uint64(y - window.y) < np.uint64(window.depth)
    return in_x & in_y & (np.uint64(z - window.z) < np.uint64(window.height))


@inline_kernel
def place_of(window: Window, x: int, y: int, z: int) -> Any:
    """Return a cell's place in the window's maps."""
    row = (z - window.z) * (window.width + 2) + x - window.x + 1
    return np.uint64(row * (window.depth + 2) + y - window.y + 1)


@inline_kernel
def span(centre: int, room: float, first: int, count: int) -> tuple[int, int]:
    """Return the range of the coordinates, of `count` from `first`, within √`room` of `centre`."""
    half = int(math.sqrt(room))
    return max(centre - half, first), min(centre + half + 1, first + count)


@inline_kernel
def gap2(record: Any, cell: Cell) -> Any:
    """Return the squared distance from a record to a cell."""
    return (record.x - cell[0]) ** 2 + (record.y - cell[1]) ** 2 + (record.z - cell[2]) ** 2


@inline_kernel
def cell_of(record: Any) -> Cell:
    """Return a record's cell."""
    return int(np.int64(record.x)), int(np.int64(record.y)), int(np.int64(record.z))
