"""The grid's cells numbered so that a displacement is the same offset from every cell."""

import math

import numpy as np

from flocklet.runtime.arrays import Bools, Floats, Ints
from flocklet.world.grid import Grid


class Lattice:
    """Numbers the cells as *sites*, with padding so that no move up to `reach` wraps around."""

    def __init__(self, grid: Grid, reach: float) -> None:
        self._low, self._extent = np.array(grid.low), np.array(grid.shape) - 1
        padding = np.minimum(self._extent, int(reach))
        _, depth, height = shape = self._extent + 1 + padding
        self._strides = np.array([depth * height, height, 1])
        self._margin = int(padding @ self._strides)
        self._displacements: dict[float, Ints] = {}
        self.size = int(math.prod(shape) + 2 * self._margin)

        cells = grid.cells_numbered(np.arange(grid.size))
        self.cells: Ints = np.zeros((self.size, 3), np.int64)
        """(sites, 3) meaningless in the padding."""
        self.cells[self.sites(cells)] = cells
        self.on_grid: Bools = np.zeros(self.size, np.bool_)
        self.on_grid[self.sites(cells)] = True

    def sites(self, cells: Ints) -> Ints:
        """Return the sites of (..., 3) cells."""
        return np.asarray((cells - self._low) @ self._strides + self._margin)

    def offsets(self, reach: float) -> Ints:
        """Return what to add to a site to get each site within `reach`, nearest first."""
        return np.asarray(self._within(reach) @ self._strides)

    def lengths(self, reach: float) -> Floats:
        """Return the length in cells of each of `offsets`."""
        return np.asarray(np.linalg.norm(self._within(reach), axis=1))

    def _within(self, reach: float) -> Ints:
        if reach not in self._displacements:
            sides = np.minimum(self._extent, int(reach))
            box = np.indices(2 * sides + 1).reshape(3, -1).T - sides
            squares = (box**2).sum(axis=1)
            order = np.argsort(squares, kind="stable")
            self._displacements[reach] = box[order[squares[order] <= reach**2]]
        return self._displacements[reach]
