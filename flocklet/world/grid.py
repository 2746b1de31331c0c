"""The grid of cubic cells."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np

from flocklet.runtime.arrays import Floats, Ints
from flocklet.runtime.compiled import kernel
from flocklet.runtime.errors import InputError
from flocklet.world.crowd import Crowd
from flocklet.world.settings import GridSettings

Cell = tuple[int, int, int]
"""The x, y and z indices of a cell."""

Places = Mapping[str, Sequence[Sequence[float]]]
"""Points (x, y) in metres, by the dotted key that gives them."""

_LARGEST_INDEX = 2**30


@dataclass(frozen=True)
class Grid:
    """The cells from `low` to `high`, ends included, each `cell` metres wide."""

    origin: tuple[float, float, float]
    cell: float
    low: Cell
    high: Cell

    @property
    def shape(self) -> Cell:
        """The number of cells along each axis."""
        x, y, z = (high - low + 1 for low, high in zip(self.low, self.high, strict=True))
        return x, y, z

    @property
    def size(self) -> int:
        """The number of cells."""
        return math.prod(self.shape)

    def numbers(self, cells: Ints) -> Ints:
        """Return one integer for each of the (n, 3) cells, ascending in x, then y, then z."""
        _, depth, height = self.shape
        x, y, z = (cells - self.low).T
        return np.asarray((x * depth + y) * height + z)

    def centres(self, cells: Ints) -> Floats:
        """Return the centres of (n, 3) cells, in metres."""
        return np.asarray(self.origin + (cells + 0.5) * self.cell)

    def cells_numbered(self, numbers: Ints) -> Ints:
        """Undo `numbers`."""
        return np.asarray(np.stack(np.unravel_index(numbers, self.shape), axis=1) + self.low)


def extent(crowd: Crowd) -> tuple[Floats, Floats]:
    """Return the least and the greatest corner of all sampled positions, in metres."""
    least, greatest = np.full(3, np.inf), np.full(3, -np.inf)
    for frame in crowd:
        _widen(least, greatest, frame.positions)
    return least, greatest


def span_grid(crowd: Crowd, settings: GridSettings, most_cells: int, places: Places) -> Grid:
    """Return the grid that spans the crowd and `places`, with at most `most_cells` an axis."""
    least, greatest = extent(crowd)
    x, y, z = [*(settings.origin or least[:2].tolist()), float(least[2])][:3]
    for point in chain(*places.values()):
        least[:2], greatest[:2] = np.minimum(least[:2], point), np.maximum(greatest[:2], point)
    with np.errstate(over="ignore", invalid="ignore"):
        low, high = np.floor((np.array([least, greatest]) - (x, y, z)) / settings.cell)
        too_fine = not (high - low < most_cells).all()
    if too_fine:
        what = f"the crowd and {' and '.join(places)} span" if places else "the crowd spans"
        raise InputError(
            f"grid.cell = {settings.cell:g}: {what} {(greatest - least).max():g} m, which "
            f"is over the limit of {most_cells:,} cells along an axis. Use larger cells."
        )
    if max(-low.min(), high.max()) > _LARGEST_INDEX:
        raise InputError(
            f"grid.origin is over {_LARGEST_INDEX:,} cells from the crowd, whose least corner is "
            f"{least.tolist()}. Move it closer or leave it out."
        )
    return Grid((x, y, z), settings.cell, as_cell(low), as_cell(high))


def as_cell(indices: Floats | Ints) -> Cell:
    """Return three whole numbers as a cell."""
    return int(indices[0]), int(indices[1]), int(indices[2])


@kernel
def _widen(least: Floats, greatest: Floats, positions: Floats) -> None:
    for row in range(len(positions)):
        for axis in range(3):
            least[axis] = min(least[axis], positions[row, axis])
            greatest[axis] = max(greatest[axis], positions[row, axis])
