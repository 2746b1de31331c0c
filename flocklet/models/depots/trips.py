"""Trips to a depot for a full battery, and back. No policy has a say in them.

A cloudlet on a trip moves after the others, into a cell that was empty when the slot began and
still is. On the way to the depot it never spends charge that it needs to get there.
"""

import math
from collections.abc import Iterator
from enum import IntEnum

import numpy as np

from flocklet.models.depots.settings import DepotSettings
from flocklet.models.energy import Batteries
from flocklet.runtime.arrays import Bools, Ints
from flocklet.world.airspace import open_airspace
from flocklet.world.grid import Cell, as_cell
from flocklet.world.moves import is_blocked, straight_toward
from flocklet.world.records import Records, cells_of
from flocklet.world.routes import SIDE, Route
from flocklet.world.rules import Rules

_MARGIN, _SPARE_SLOTS = 1.2, 3
"""A cloudlet leaves with so many times the charge of the trip, and that of so many slots more."""


class State(IntEnum):
    """The stages of a trip."""

    WITH_POLICY = 0
    RETURNING = 1
    AT_DEPOT = 2
    REJOINING = 3


class Trips:
    """Any number of cloudlets can be on the ground at each of the (depots, 2) `cells`."""

    def __init__(self, cells: Ints, batteries: Batteries, fleet: Records, rules: Rules) -> None:
        settings = rules.keys.of(DepotSettings)
        self._airspace = rules.airspace or open_airspace(rules.grid)
        self._grid, self._to_depot = rules.grid, Route(self._airspace, cells)
        self._batteries = batteries
        self._swap_slots = math.ceil(
            settings.seconds_on_ground / rules.keys.trace.slot_seconds - 1e-9
        )
        self._steps: list[float] = fleet["max_step"].tolist()
        self._reserve = _SPARE_SLOTS * np.array([self._dearest_slot(step) for step in self._steps])
        self._unspent = np.arange(len(fleet)) / len(fleet) * bool(settings.stagger_swaps)
        """The share of its spare charge that each keeps when it first leaves."""
        self._trip_joules: dict[tuple[int, int, float], float] = {}
        self.state = np.full(len(fleet), State.WITH_POLICY)
        self._ready_at = np.zeros(len(fleet), np.int64)
        self._left_from = np.zeros((len(fleet), 3), np.int64)
        self._working = np.ones(len(fleet), np.bool_)
        self._back: list[int] = []
        self.swaps = 0

    def take_over(self, cloudlets: Records, working: Bools) -> Bools:
        """Before a slot, send off those that must go now, and return all that are on a trip."""
        state, cells, left = self.state, cells_of(cloudlets), self._batteries.left
        state[self._back], self._back, self.swaps = State.WITH_POLICY, [], 0
        self._working = working
        needed = np.array(list(map(self._needed, cells.tolist(), self._steps)))
        least = _MARGIN * np.minimum(needed, left) + self._reserve
        least += self._unspent * np.maximum(self._batteries.full - least, 0)
        is_due = (needed < left) & (left <= least) & self._working
        leaves = is_due & (state == State.WITH_POLICY)
        self._left_from[leaves], self._unspent[leaves] = cells[leaves], 0
        state[leaves | (is_due & (state == State.REJOINING))] = State.RETURNING
        return np.asarray(state != State.WITH_POLICY)

    def fly(self, slot: int, cloudlets: Records, cells: Ints) -> tuple[Ints, Bools]:
        """Add the trips' moves to the policy's `cells`, and say who is in the air after them."""
        state, in_air = self.state, self._working.copy()
        travellers = np.flatnonzero((state != State.WITH_POLICY) & self._working)
        if not len(travellers):
            return cells, in_air
        before, cells, outside = cells_of(cloudlets), cells.copy(), state != State.AT_DEPOT
        held = set(map(tuple, np.concatenate([before[outside], cells[outside]]).tolist()))
        for number in travellers.tolist():
            here = as_cell(before[number])
            if state[number] == State.RETURNING:
                cell, in_air[number] = self._return(slot, number, here, held)
            elif slot >= self._ready_at[number]:
                cell, in_air[number] = self._rejoin(cloudlets[number : number + 1], here, held)
            else:
                cell, in_air[number] = here, False
            cells[number] = cell
            if in_air[number]:
                held.add(cell)
        return cells, in_air

    def _return(self, slot: int, number: int, here: Cell, held: set[Cell]) -> tuple[Cell, bool]:
        """Take the best free step, sidestep or hover that the charge allows, or else land."""
        max_step, left = self._steps[number], self._batteries.left[number]
        best, *others = self._to_depot.steps(here, max_step)
        if (length := self._to_depot.length)(best) == 0:
            self.state[number] = State.AT_DEPOT
            self._ready_at[number] = slot + 1 + self._swap_slots
            return best, False
        if best not in held:
            return best, True
        aside = (cell for cell in others if cell not in held and length(cell) < length(here) + SIDE)
        for cell in [*aside, here]:
            if self._joules(here, cell) + self._needed(cell, max_step) < left:
                return cell, True
        return here, False

    def _rejoin(self, cloudlet: Records, here: Cell, held: set[Cell]) -> tuple[Cell, bool]:
        """Fly to the cell that it left. The trip ends there, or where no free cell is closer."""
        number = int(cloudlet["id"][0])
        at_depot, goal = self.state[number] == State.AT_DEPOT, as_cell(self._left_from[number])
        steps = self._steps_toward(cloudlet, here, goal)
        cell = next((s for s in steps if s not in held or (s == here and not at_depot)), None)
        if cell is None:
            return here, not at_depot
        if at_depot:
            self._batteries.left[number], self.swaps = self._batteries.full, self.swaps + 1
        self.state[number] = State.REJOINING
        if cell in (goal, here):
            self._back.append(number)
        return cell, True

    def _steps_toward(self, cloudlet: Records, here: Cell, goal: Cell) -> Iterator[Cell]:
        """Yield the straight step if it is allowed, which spares the search for the others."""
        goals, max_step = np.array([goal]), float(cloudlet["max_step"][0])
        straight = straight_toward(cloudlet, goals, self._grid)
        if not is_blocked(self._airspace, cloudlet, straight, goals)[0]:
            yield as_cell(straight[0])
        yield from Route(self._airspace, goals, here, max_step).steps(here, max_step)

    def _needed(self, cell: Cell, max_step: float) -> float:
        """Return the joules to the closest depot with nobody in the way, or else infinity."""
        known, way = self._trip_joules, []
        while (cell[0], cell[1], max_step) not in known:
            if (length := self._to_depot.length(cell)) in (0, math.inf) or max_step < 1:
                known[cell[0], cell[1], max_step] = 0.0 if length == 0 else math.inf
            else:
                way.append(cell)
                cell = self._to_depot.steps(cell, max_step)[0]
        joules = known[cell[0], cell[1], max_step]
        for earlier in reversed(way):
            joules, cell = joules + self._joules(earlier, cell), earlier
            known[cell[0], cell[1], max_step] = joules
        return joules

    def _joules(self, cell: Cell, after: Cell) -> float:
        return self._batteries.joules((cell[0] - after[0]) ** 2 + (cell[1] - after[1]) ** 2)

    def _dearest_slot(self, max_step: float) -> float:
        """Power falls with speed and then rises, so it is highest at one of the ends."""
        width, depth, height = self._grid.shape
        square = min(max_step**2, (width - 1) ** 2 + (depth - 1) ** 2 + (height - 1) ** 2)
        climb = min(max_step, height - 1)
        return max(self._batteries.joules(0, climb), self._batteries.joules(square, climb))
