"""Giving each cloudlet a cell of its own."""

from collections.abc import Iterator

import numpy as np

from flocklet.runtime.arrays import Ints
from flocklet.world.airspace import Airspace
from flocklet.world.grid import Grid


def make_distinct(cells: Ints, grid: Grid, airspace: Airspace | None = None) -> Ints:
    """Return (n, 3) cells in which each repeat, or each in a zone, is now the closest free cell.

    The cells must be on the grid, and no more than it has free. Earlier rows keep their cells.
    """
    numbers = grid.numbers(cells)
    held, firsts = np.unique(numbers, return_index=True)
    if airspace is not None:
        firsts = firsts[airspace.allows(cells[firsts])]
    if len(firsts) == len(cells):
        return cells
    taken = set(held.tolist())
    searches: dict[int, Iterator[int]] = {}
    for row in np.setdiff1d(np.arange(len(cells)), firsts).tolist():
        search = searches.setdefault(int(numbers[row]), _outward(cells[row], grid, airspace))
        numbers[row] = free = next(number for number in search if number not in taken)
        taken.add(free)
    return grid.cells_numbered(numbers)


def _outward(centre: Ints, grid: Grid, airspace: Airspace | None) -> Iterator[int]:
    """Yield the numbers of all the other allowed cells, closest first."""
    inner, outer = 0, 2
    while inner <= sum(grid.shape):
        low, high = np.maximum(centre - outer, grid.low), np.minimum(centre + outer, grid.high)
        box = np.indices(high - low + 1).reshape(3, -1).T + low
        box = box if airspace is None else box[airspace.allows(box)]
        gaps = ((box - centre) ** 2).sum(axis=1)
        shell = np.flatnonzero((inner**2 < gaps) & (gaps <= outer**2))
        yield from grid.numbers(box[shell[np.argsort(gaps[shell], kind="stable")]]).tolist()
        inner, outer = outer, 2 * outer
