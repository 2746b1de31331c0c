"""The shortest ways around no-fly zones, and the next step along them. Such steps are level."""

import heapq
import math
from collections.abc import Iterator
from functools import cache

import numpy as np

from flocklet.runtime.arrays import Ints
from flocklet.runtime.compiled import inline_kernel, inner_kernel, kernel
from flocklet.world.airspace import Airspace, Plan, is_clear
from flocklet.world.grid import Cell

SIDE, _DIAGONAL = 5, 7
"""The lengths of a move to a neighbouring cell, as whole numbers in a ratio close to √2."""
_FAR = 2**31 - 1


class Route:
    """The way to the closest of some goals.

    With a `start` it is found only around the way from there, and else for the whole grid.
    """

    def __init__(
        self, airspace: Airspace, goals: Ints, start: Cell | None = None, max_step: float = 0.0
    ) -> None:
        self._airspace = region, west, south = airspace
        # Unlike a kernel's, numpy's zeros take no time for the pages that are never touched.
        self._lengths = np.zeros(region.shape, np.int32)
        self._lengths[goals[:, 0] - west, goals[:, 1] - south] = 1
        if start is None:
            _sweep_until_settled(region, self._lengths)
        else:
            x, y, margin = start[0] - west, start[1] - south, 2 * _DIAGONAL * int(max_step)
            _search(region, goals[:, :2] - (west, south), x, y, margin, self._lengths)

    def length(self, cell: Cell) -> float:
        """Return the way's length, at `SIDE` to a cell, or infinity if there is no way."""
        _, west, south = self._airspace
        length = int(self._lengths[cell[0] - west, cell[1] - south])
        return length - 1 if length else math.inf

    def best_step(self, cell: Cell, max_step: float) -> Cell:
        """Return the first of `steps`, for a cell that is on a way."""
        region, west, south = self._airspace
        x, y = _best_step(region, self._lengths, cell[0] - west, cell[1] - south, float(max_step))
        return x + west, y + south, cell[2]

    def steps(self, cell: Cell, max_step: float) -> Iterator[Cell]:
        """Yield the cells on a way that are one allowed flight from `cell`, the best first."""
        region, west, south = self._airspace
        offsets = _offsets(max_step, *region.shape)
        lengths = _lengths_after(region, self._lengths, cell[0] - west, cell[1] - south, offsets)
        for row in lengths.argsort(kind="stable")[: np.count_nonzero(lengths < _FAR)]:
            x, y = offsets[row].tolist()
            yield cell[0] + x, cell[1] + y, cell[2]


@cache
def _offsets(max_step: float, width: int, depth: int) -> Ints:
    """Return the (n, 2) level moves within a step, the shortest first."""
    sides = np.minimum((width - 1, depth - 1), int(max_step))
    box = np.indices(2 * sides + 1).reshape(2, -1).T - sides
    squares = (box**2).sum(axis=1)
    return np.asarray(box[squares.argsort(kind="stable")[: (squares <= max_step**2).sum()]])


@kernel
def _lengths_after(region: Plan, lengths: Plan, x: int, y: int, offsets: Ints) -> Ints:
    after = np.full(len(offsets), _FAR)
    for row in range(len(offsets)):
        i, j = x + offsets[row, 0], y + offsets[row, 1]
        on_grid = 0 <= i < region.shape[0] and 0 <= j < region.shape[1]
        if on_grid and lengths[i, j] and is_clear(region, x, y, i, j):
            after[row] = lengths[i, j]
    return after


@kernel
def _best_step(region: Plan, lengths: Plan, x: int, y: int, max_step: float) -> tuple[int, int]:
    """Test the flight to each column's best cells only. Ties go to the shortest flight."""
    best, side = (lengths[x, y] + 0, 0, x, y), int(max_step)
    for i in range(max(x - side, 0), min(x + side + 1, region.shape[0])):
        half = int(math.sqrt(int(max_step**2) - (i - x) ** 2))
        south, north = max(y - half, 0), min(y + half + 1, region.shape[1])
        # Unsigned, a cell without a way counts as the farthest, and the loop has no branch.
        least = np.uint32(_FAR)
        for j in range(south, north):
            least = min(least, np.uint32(lengths[i, np.uint64(j)] - 1))
        for j in range(south, north if least < best[0] else 0):
            found = lengths[i, j] + 0, (i - x) ** 2 + (j - y) ** 2, i, j
            if found[0] and found < best and is_clear(region, x, y, i, j):
                best = found
    return best[2], best[3]


@kernel
def _sweep_until_settled(region: Plan, lengths: Plan) -> None:
    """Fill in every cell's 1 + length. On a large grid, sweeps are many times faster than a queue.

    Each sweep follows a way for as long as it keeps going east, or west.
    """
    _sweep(region, lengths, 1)
    east = -1
    while _sweep(region, lengths, east):
        east = -east


@inner_kernel
def _sweep(region: Plan, lengths: Plan, east: int) -> bool:
    """Give each column the ways from the one before it. Tell whether any way got shorter."""
    (width, depth), changed = region.shape, False
    for column in range(width):
        i = column if east > 0 else width - 1 - column
        for j in range(depth if column else 0):
            if region[i, j] and region[i - east, j]:
                changed |= _shorten(lengths, i, j, lengths[i - east, j], SIDE)
                for b in (j - 1, j + 1):
                    if 0 <= b < depth and region[i, b]:
                        changed |= _shorten(lengths, i, j, lengths[i - east, b], _DIAGONAL)
        for j in range(1, depth):
            changed |= region[i, j] > 0 and _shorten(lengths, i, j, lengths[i, j - 1], SIDE)
        for j in range(depth - 2, -1, -1):
            changed |= region[i, j] > 0 and _shorten(lengths, i, j, lengths[i, j + 1], SIDE)
    return changed


@inline_kernel
def _shorten(lengths: Plan, i: int, j: int, before: int, move: int) -> bool:
    is_shorter = before > 0 and not 0 < lengths[i, j] <= before + move
    if is_shorter:
        lengths[i, j] = before + move
    return is_shorter


@kernel
def _search(region: Plan, goals: Ints, x: int, y: int, margin: int, lengths: Plan) -> None:
    """Fill in 1 + the length of the way to a goal, by A* from the goals to (x, y).

    It covers the ways that are up to `margin` longer than the shortest.
    """
    queue = [(1, 1, goals[row, 0], goals[row, 1]) for row in range(len(goals))]
    heapq.heapify(queue)
    while queue:
        estimate, length, i, j = heapq.heappop(queue)
        if lengths[x, y] and estimate > lengths[x, y] + margin:
            return
        if length > lengths[i, j]:
            continue
        for a in range(max(i - 1, 0), min(i + 2, region.shape[0])):
            for b in range(max(j - 1, 0), min(j + 2, region.shape[1])):
                further = length + (_DIAGONAL if a != i and b != j else SIDE)
                is_open = region[a, b] and region[a, j] and region[i, b]
                if is_open and not 0 < lengths[a, b] <= further:
                    lengths[a, b], wide, deep = further, abs(a - x), abs(b - y)
                    rest = SIDE * max(wide, deep) + (_DIAGONAL - SIDE) * min(wide, deep)
                    heapq.heappush(queue, (further + rest, further, a, b))
