"""Trips to a depot for a full battery, and back. No policy has a say in them.

A trip has two legs, out and back. A cloudlet on a trip moves after the others, and at first only
into empty cells. Once a leg has been held up for `_PATIENCE` slots, the cloudlet has right of way:
whoever is in its next cell lands, and takes off again when it has passed. Older legs go first, so
the oldest with right of way gets closer in every slot, and no queue can last.
"""

import math
from collections.abc import Iterator
from enum import IntEnum
from itertools import takewhile

import numpy as np

from flocklet.models.depots.settings import DepotSettings
from flocklet.models.depots.traffic import Traffic
from flocklet.models.depots.ways import WayBack, WayToDepot, closest_cell_outside
from flocklet.models.energy import Batteries
from flocklet.runtime.arrays import Bools, Ints
from flocklet.world.airspace import open_airspace
from flocklet.world.grid import Cell, as_cell
from flocklet.world.records import Records, cells_of
from flocklet.world.routes import SIDE, Route
from flocklet.world.rules import Rules

_MARGIN, _SPARE_SLOTS = 1.2, 3
"""A cloudlet leaves with `_MARGIN` × the energy of the way, plus a reserve for `_SPARE_SLOTS`."""

_PATIENCE = 3


class State(IntEnum):
    """The stages of a trip."""

    WITH_POLICY = 0
    RETURNING = 1
    AT_DEPOT = 2
    REJOINING = 3


class Trips:
    """Any number of cloudlets can be on the ground at each of the (depots, 2) `cells`."""

    def __init__(self, cells: Ints, batteries: Batteries, fleet: Records, rules: Rules) -> None:
        settings, count = rules.keys.of(DepotSettings), len(fleet)
        self._airspace = rules.airspace or open_airspace(rules.grid)
        self._grid, self._batteries = rules.grid, batteries
        self._to_depot = WayToDepot(self._airspace, cells, batteries)
        self._ways_back: dict[int, WayBack] = {}
        self._swap_slots = math.ceil(
            settings.seconds_on_ground / rules.keys.trace.slot_seconds - 1e-9
        )
        self._steps: list[float] = fleet["max_step"].tolist()
        self._reserve = _SPARE_SLOTS * np.array([self._dearest_slot(step) for step in self._steps])
        self._unspent = np.arange(count) / count * bool(settings.stagger_swaps)
        """The share of its spare charge that each keeps when it first leaves."""
        self.state = np.full(count, State.WITH_POLICY)
        self._leg_began = np.zeros(count, np.int64)
        """For a cloudlet at a depot, this is the first slot in which it may take off."""
        self._working, self._in_air = np.ones(count, np.bool_), np.ones(count, np.bool_)
        self._back: list[int] = []
        self.giving_way = np.zeros(count, np.bool_)
        """Those that are with their policy, and have landed for this slot to let another pass."""
        self.delay = np.zeros(count, np.int64)
        """The slots of its present leg in which each could not take its best step."""
        self.swaps = 0
        self.has_turned_back = False
        """Whether a cloudlet needed its next battery before it was back."""

    def take_over(self, slot: int, cloudlets: Records, working: Bools) -> Bools:
        """Before a slot, send off those that must go now, and return all that are on a trip."""
        state, cells, left = self.state, cells_of(cloudlets), self._batteries.left
        state[self._back], self._back, self.swaps = State.WITH_POLICY, [], 0
        self._working = working
        needed = np.array(list(map(self._to_depot.joules, cells.tolist(), self._steps)))
        least = _MARGIN * np.minimum(needed, left) + self._reserve
        least += self._unspent * np.maximum(self._batteries.full - least, 0)
        is_due = (needed < left) & (left <= least) & working
        leaves, turns = is_due & (state == State.WITH_POLICY), is_due & (state == State.REJOINING)
        for number in np.flatnonzero(leaves).tolist():
            self._ways_back[number] = WayBack(self._airspace, self._grid, as_cell(cells[number]))
        self._unspent[leaves] = 0
        self._begin_leg(leaves | turns, State.RETURNING, slot)
        self.has_turned_back |= bool(turns.any())
        return np.asarray(state != State.WITH_POLICY)

    def fly(self, slot: int, cloudlets: Records, cells: Ints) -> tuple[Ints, Bools]:
        """Add the trips' moves to the policy's `cells`, and say who is in the air after them."""
        with_policy = self.state == State.WITH_POLICY
        in_air, self.giving_way = self._working & with_policy, np.zeros(len(cells), np.bool_)
        if travellers := self._in_turn(slot):
            before, cells = cells_of(cloudlets), cells.copy()
            traffic = Traffic(before, cells, with_policy, self._in_air & self._working)
            for number in travellers:
                here = as_cell(before[number])
                if self.state[number] == State.RETURNING:
                    cell = self._return(slot, number, here, traffic)
                else:
                    cell = self._rejoin(cloudlets[number : number + 1], here, traffic)
                if cell is not None:
                    cells[number], in_air[number] = cell, self.state[number] != State.AT_DEPOT
                    traffic.claimed.update([cell] * int(in_air[number]))
            for cell in traffic.claimed & traffic.working:
                self.giving_way |= in_air & with_policy & (cells == cell).all(axis=1)
        self._in_air = in_air & ~self.giving_way
        return cells, self._in_air

    def _in_turn(self, slot: int) -> list[int]:
        """List those that may move: the ones with right of way by age, and then all by number."""
        can_move = (self.state != State.WITH_POLICY) & self._working & (self._leg_began <= slot)
        numbers = np.flatnonzero(can_move)
        ranks = np.where(self.delay[numbers] >= _PATIENCE, self._leg_began[numbers], slot + 1)
        return list(numbers[ranks.argsort(kind="stable")].tolist())

    def _begin_leg(self, which: Bools | int, state: State, slot: int) -> None:
        self.state[which], self._leg_began[which], self.delay[which] = state, slot, 0

    def _return(self, slot: int, number: int, here: Cell, traffic: Traffic) -> Cell | None:
        """Return its next cell, or None if it waits on the ground."""
        route = self._to_depot
        best = route.best_step(here, self._steps[number])
        if route.length(best) == 0:
            self._begin_leg(number, State.AT_DEPOT, slot + 1 + self._swap_slots)
            return best
        return best if traffic.is_empty(best) else self._held_up(number, here, best, route, traffic)

    def _rejoin(self, cloudlet: Records, here: Cell, traffic: Traffic) -> Cell | None:
        """Fly to the cell that it left, or to the closest one if another cloudlet works there."""
        number = int(cloudlet["id"][0])
        way, max_step = self._ways_back[number], self._steps[number]
        best = way.best_step(cloudlet, here)
        if best == way.goal and best in traffic.working:
            goal = closest_cell_outside(traffic.working, best, self._airspace)
            way = self._ways_back[number] = WayBack(self._airspace, self._grid, goal)
            best = way.best_step(cloudlet, here)
        cell: Cell | None = best
        if not traffic.is_empty(best):
            cell = self._held_up(number, here, best, way.route_from(here, max_step), traffic)
        if cell is not None and self.state[number] == State.AT_DEPOT:
            self._batteries.left[number], self.swaps = self._batteries.full, self.swaps + 1
            self.state[number] = State.REJOINING
        if cell == way.goal and cell not in traffic.working:
            self._back.append(number)
            del self._ways_back[number]
        return cell

    def _held_up(
        self, number: int, here: Cell, best: Cell, route: Route, traffic: Traffic
    ) -> Cell | None:
        """Choose for a cloudlet whose `best` cell is not empty. None is a wait on the ground."""
        if best == here and traffic.can_stay(here):
            return here
        if self.delay[number] >= _PATIENCE:
            as_good = self._affordable_steps(number, here, route, route.length(best) + 1)
            if free := next(filter(traffic.can_stay, as_good), None):
                return free
            if best not in traffic.claimed:
                return best
            others = self._affordable_steps(number, here, route, route.length(here))
            cell = next(filter(traffic.can_stay, others), None)
        else:
            # A sidestep helps on the way out, where many share one way and meet those coming back.
            slack = SIDE * (self.state[number] == State.RETURNING)
            others = self._affordable_steps(number, here, route, route.length(here) + slack)
            cell = next(filter(traffic.is_empty, others), None)
        self.delay[number] += 1
        can_hover = self.state[number] != State.AT_DEPOT and traffic.can_stay(here)
        return cell or (here if can_hover and self._can_afford(number, here, here) else None)

    def _affordable_steps(
        self, number: int, here: Cell, route: Route, shorter_than: float
    ) -> Iterator[Cell]:
        steps = route.steps(here, self._steps[number])
        for cell in takewhile(lambda cell: route.length(cell) < shorter_than, steps):
            if cell != here and self._can_afford(number, here, cell):
                yield cell

    def _can_afford(self, number: int, here: Cell, cell: Cell) -> bool:
        """Tell whether it could still reach a depot after this flight."""
        needed = self._to_depot.joules_via(here, cell, self._steps[number])
        return bool(self.state[number] == State.AT_DEPOT or needed < self._batteries.left[number])

    def _dearest_slot(self, max_step: float) -> float:
        """Power falls with speed and then rises, so it is highest at one of the ends."""
        width, depth, height = self._grid.shape
        square = min(max_step**2, (width - 1) ** 2 + (depth - 1) ** 2 + (height - 1) ** 2)
        climb = min(max_step, height - 1)
        return max(self._batteries.joules(0, climb), self._batteries.joules(square, climb))
