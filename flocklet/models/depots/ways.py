"""The way to the closest depot and the way back, with nobody else in the air."""

import math
from collections import deque
from collections.abc import Container, Iterator

import numpy as np

from flocklet.models.energy import Batteries
from flocklet.runtime.arrays import Ints
from flocklet.world.airspace import Airspace
from flocklet.world.grid import Cell, Grid, as_cell
from flocklet.world.moves import is_blocked, straight_toward
from flocklet.world.records import Records
from flocklet.world.routes import Route


class WayToDepot(Route):
    """From any cell to the closest of the (depots, 2) `cells`."""

    def __init__(self, airspace: Airspace, cells: Ints, batteries: Batteries) -> None:
        super().__init__(airspace, cells)
        self._batteries = batteries
        self._known: dict[tuple[int, int, float], float] = {}

    def joules(self, cell: Cell, max_step: float) -> float:
        """Return the energy that the whole way takes, or infinity if there is no way."""
        known, way = self._known, []
        while (cell[0], cell[1], max_step) not in known:
            if (length := self.length(cell)) in (0, math.inf) or max_step < 1:
                known[cell[0], cell[1], max_step] = 0.0 if length == 0 else math.inf
            else:
                way.append(cell)
                cell = self.best_step(cell, max_step)
        joules = known[cell[0], cell[1], max_step]
        for earlier in reversed(way):
            joules, cell = joules + self._move_joules(earlier, cell), earlier
            known[cell[0], cell[1], max_step] = joules
        return joules

    def joules_via(self, cell: Cell, after: Cell, max_step: float) -> float:
        """Return the energy for a slot's flight to `after`, and for the way from there."""
        return self._move_joules(cell, after) + self.joules(after, max_step)

    def _move_joules(self, cell: Cell, after: Cell) -> float:
        return self._batteries.joules((cell[0] - after[0]) ** 2 + (cell[1] - after[1]) ** 2)


class WayBack:
    """From a depot to one cloudlet's `goal`. It is searched for only if the straight line fails."""

    def __init__(self, airspace: Airspace, grid: Grid, goal: Cell) -> None:
        self.goal, self._airspace, self._grid = goal, airspace, grid
        self._route: Route | None = None

    def best_step(self, cloudlet: Records, here: Cell) -> Cell:
        """Return the next cell of the one `cloudlet`, which is `here`."""
        goals, max_step = np.array([self.goal]), float(cloudlet["max_step"][0])
        straight = straight_toward(cloudlet, goals, self._grid)
        if is_blocked(self._airspace, cloudlet, straight, goals)[0]:
            return self.route_from(here, max_step).best_step(here, max_step)
        return as_cell(straight[0])

    def route_from(self, here: Cell, max_step: float) -> Route:
        """Return the route, which is kept for as long as the cloudlet stays on it."""
        if self._route is None or self._route.length(here) == math.inf:
            self._route = Route(self._airspace, np.array([self.goal]), here, max_step)
        return self._route


def closest_cell_outside(taken: Container[Cell], cell: Cell, airspace: Airspace) -> Cell:
    """Return the cell of the same layer, and not `taken`, that is fewest sides away from `cell`."""
    return next((each for each in _outward(cell, airspace) if each not in taken), cell)


def _outward(start: Cell, airspace: Airspace) -> Iterator[Cell]:
    region, west, south = airspace
    (width, depth), queue, seen = region.shape, deque([start]), {start}
    while queue:
        x, y, z = cell = queue.popleft()
        yield cell
        for beside in ((x - 1, y, z), (x, y - 1, z), (x, y + 1, z), (x + 1, y, z)):
            i, j = beside[0] - west, beside[1] - south
            if 0 <= i < width and 0 <= j < depth and region[i, j] and beside not in seen:
                seen.add(beside)
                queue.append(beside)
