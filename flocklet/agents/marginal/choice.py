"""Each member's choice of a cell, and its withdrawal of that choice."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flocklet.agents.marginal.belief import expect, remember
from flocklet.agents.marginal.cost import Costs, cost_of, costs_for, is_open
from flocklet.agents.marginal.memory import Memory, slide
from flocklet.agents.marginal.neighbours import update_neighbours
from flocklet.agents.marginal.service import BATCH, Flows, estimate, served
from flocklet.agents.marginal.service_estimate import ServiceEstimate, prepare_estimate
from flocklet.agents.marginal.sight import Sight, look
from flocklet.agents.marginal.tuning import Tuning
from flocklet.agents.marginal.window import Map, Window, cell_of, span, window_of
from flocklet.agents.messages import Intents
from flocklet.agents.views import Views
from flocklet.arrays import Bools, Floats, Ints
from flocklet.compiled import inner_kernel, kernel
from flocklet.world.grid import Cell
from flocklet.world.ragged import Ragged
from flocklet.world.records import Records

_SLACK = 0.25
"""A cell that the estimate puts this many devices behind staying is not looked at in full."""


class Workspace(NamedTuple):
    """One slot's constants and working space. The last three are indexed by member."""

    corners: tuple[Cell, Cell]
    random_key: int
    tuning: Tuning
    sight: Sight
    model: ServiceEstimate
    flows: Flows
    steps: NDArray[np.int32]
    """(3, cells) the cells that a member can reach, its own first."""
    adds: NDArray[np.float32]
    """(cells,) roughly what it would add at each."""
    spares: NDArray[np.float32]
    """Two maps."""
    neighbours: Records
    followed: Records
    """Becomes the memory's."""
    expected: NDArray[np.float32]
    demand: Floats
    """The mean demand of the devices that it knows."""
    move_cost: Floats
    """What its chosen move costs."""


@kernel
def choose(views: Views, memory: Memory, work: Workspace, cells: Ints, gain: Floats) -> int:
    """Fill in each member's cell and what the move gains; return how many are now followed."""
    tuning, end = work.tuning, 0
    for member in range(len(views.own)):
        me, member_row = views.cloudlets[views.own[member]], views.member_rows[member]
        state, maps, expected = (
            memory.state[member_row],
            memory.maps[member_row],
            work.expected[member],
        )
        window = window_of(me, work.corners)
        _carry_maps(maps, state, window, work.spares[0])

        neighbours = memory.neighbours[member_row]
        state.neighbours = update_neighbours(
            views, member, window, neighbours, state.neighbours, tuning
        )
        neighbours, followed = neighbours[: state.neighbours], work.followed[end:]
        demand, sensed, count = look(views, member, window, neighbours, work.sight, followed)
        before = memory.followed[state.first_followed : state.last_followed]
        remember(window, work.sight, member + 1, before, maps, work.spares[0], tuning)
        state.first_followed, state.last_followed, end = end, end + count, end + count
        state.age = state.age * tuning.retention + 1
        expect(window, work.sight, maps, state.age, work.spares, expected, tuning)

        capacity = me.capacity * tuning.headroom
        spots = prepare_estimate(work.model, window, expected, neighbours, capacity, demand)
        steps = _survey_steps(me, window, spots, work)
        costs = costs_for(me, state, work.adds[0], sensed, work.corners, work.random_key, tuning)
        cell, cost = _favourite(views, member, work, steps, costs, followed[:count])
        gain[member] = max(_gain_at(me, cell, work, spots) - cost, 0.0)
        cell = cell if gain[member] else cell_of(me)
        cells[member, 0], cells[member, 1], cells[member, 2] = cell
        work.demand[member], work.move_cost[member] = demand, cost
    return end


@inner_kernel
def _carry_maps(maps: NDArray[np.float32], state: Any, window: Window, spare: Map) -> None:
    x, y, z = state.window[0] + 0, state.window[1] + 0, state.window[2] + 0
    if (x, y, z) != (window.x, window.y, window.z):
        old = Window(x, y, z, window.width, window.depth, window.height)
        for number in range(len(maps)):
            slide(maps[number], old, window, spare)
        state.window[0], state.window[1], state.window[2] = window.x, window.y, window.z


@inner_kernel
def _survey_steps(me: Any, window: Window, spots: int, work: Workspace) -> int:
    """Fill in the work's steps and what each adds, and count them."""
    steps, batch, reach, count = work.steps, work.flows.batch, me.max_step**2, 1
    steps[0, 0], steps[1, 0], steps[2, 0] = cell_of(me)
    for z in range(*span(me.z, reach, window.z, window.height)):
        for x in range(*span(me.x, reach - (z - me.z) ** 2, window.x, window.width)):
            for y in range(
                *span(me.y, reach - (z - me.z) ** 2 - (x - me.x) ** 2, window.y, window.depth)
            ):
                steps[0, count], steps[1, count], steps[2, count] = x, y, z
                count += (x, y, z) != cell_of(me)
    for first in range(0, count, BATCH):
        size = min(BATCH, count - first)
        for axis in range(3):
            for step in range(size):
                batch[axis, step] = steps[axis, first + step]
        estimate(work.model, spots, me.radius, work.flows)
        for step in range(size):
            work.adds[first + step] = work.flows.scores[step]
    return count


@inner_kernel
def _favourite(
    views: Views, member: int, work: Workspace, steps: int, costs: Costs, followed: Records
) -> tuple[Cell, float]:
    """Return the open cell that the estimate likes best, or else its own, and what moving costs."""
    me = views.cloudlets[views.own[member]]
    best = cell_of(me)
    best_cost = staying = cost_of(best, me, costs, followed)
    best_score = work.adds[0] - staying - _SLACK
    for step in range(1, steps):
        if work.adds[step] > best_score:
            cell = (work.steps[0, step] + 0, work.steps[1, step] + 0, work.steps[2, step] + 0)
            cost = cost_of(cell, me, costs, followed)
            if work.adds[step] - cost > best_score and is_open(views, member, cell):
                best, best_cost, best_score = cell, cost, work.adds[step] - cost
    return best, best_cost - staying


@inner_kernel
def _gain_at(me: Any, cell: Cell, work: Workspace, spots: int) -> float:
    """Return how many more of the model's devices are served if it moves to `cell`."""
    if cell == cell_of(me):
        return 0.0
    there = served(work.model, spots, cell, me.radius, work.flows)
    return there - served(work.model, spots, cell_of(me), me.radius, work.flows)


@kernel
def reconsider(
    views: Views, intents: Intents, heard: Ragged, memory: Memory, work: Workspace, stays: Bools
) -> None:
    """Mark the members whose move no longer pays after the moves of neighbours that gain more."""
    for member in range(len(views.own)):
        row, member_row = views.own[member], views.member_rows[member]
        me, neighbours = (
            views.cloudlets[row],
            work.neighbours[: memory.state[member_row].neighbours],
        )
        if intents.gain[row] <= 0:
            continue
        for number in range(len(neighbours)):
            neighbours[number] = memory.neighbours[member_row, number]
        if _give_way(views, intents, heard, member, neighbours):
            window, expected = window_of(me, work.corners), work.expected[member]
            capacity = me.capacity * work.tuning.headroom
            spots = prepare_estimate(
                work.model, window, expected, neighbours, capacity, work.demand[member]
            )
            there = (intents.cells[row, 0], intents.cells[row, 1], intents.cells[row, 2])
            stays[member] = _gain_at(me, there, work, spots) <= work.move_cost[member]


@inner_kernel
def _give_way(
    views: Views, intents: Intents, heard: Ragged, member: int, neighbours: Records
) -> bool:
    """Move the neighbours whose moves gain more than the member's; tell whether any are."""
    row, moved = views.own[member], False
    for entry in range(heard.first[member], heard.last[member]):
        other = heard.items[entry]
        number = views.cloudlets[other].id
        if (intents.gain[other], number) > (intents.gain[row], views.cloudlets[row].id):
            for place in range(len(neighbours)):
                neighbour = neighbours[place]
                if neighbour.id == number:
                    neighbour.x, neighbour.y = intents.cells[other, 0], intents.cells[other, 1]
                    neighbour.z, moved = intents.cells[other, 2], True
    return moved
