"""The shortest ways around no-fly zones, and the next step along them. Such steps are level."""

import heapq
import math
from functools import cache

import numpy as np

from flocklet.runtime.arrays import Ints
from flocklet.runtime.compiled import kernel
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
        x, y = (start[0] - west, start[1] - south) if start else (-1, -1)
        margin = 2 * _DIAGONAL * int(max_step)
        _search(region, goals[:, :2] - (west, south), x, y, margin, self._lengths)

    def length(self, cell: Cell) -> float:
        """Return the way's length, at `SIDE` to a cell, or infinity if there is no way."""
        _, west, south = self._airspace
        length = int(self._lengths[cell[0] - west, cell[1] - south])
        return length - 1 if length else math.inf

    def steps(self, cell: Cell, max_step: float) -> list[Cell]:
        """List the cells on a way that are one allowed flight from `cell`, the best first."""
        region, west, south = self._airspace
        offsets = _offsets(max_step, *region.shape)
        lengths = _lengths_after(region, self._lengths, cell[0] - west, cell[1] - south, offsets)
        order = lengths.argsort(kind="stable")[: np.count_nonzero(lengths < _FAR)]
        return [(cell[0] + x, cell[1] + y, cell[2]) for x, y in offsets[order].tolist()]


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
def _search(region: Plan, goals: Ints, x: int, y: int, margin: int, lengths: Plan) -> None:
    """Fill in 1 + the length of the way to a goal, by A* from the goals to (x, y).

    It covers the ways that are up to `margin` longer than the shortest. With x < 0 it covers all.
    """
    queue = [(1, 1, goals[row, 0], goals[row, 1]) for row in range(len(goals))]
    for row in range(len(goals)):
        lengths[goals[row, 0], goals[row, 1]] = 1
    heapq.heapify(queue)
    while queue:
        estimate, length, i, j = heapq.heappop(queue)
        if x >= 0 and lengths[x, y] and estimate > lengths[x, y] + margin:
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
                    heapq.heappush(queue, (further + rest * (x >= 0), further, a, b))
