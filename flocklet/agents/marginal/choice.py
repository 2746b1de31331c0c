"""One cloudlet's choice of a step, given its tracks."""

import math
from typing import Any

import numpy as np

from flocklet.agents.marginal.constants import Constants
from flocklet.agents.marginal.tracks import is_in_sight
from flocklet.agents.views import Views, was_heard
from flocklet.runtime.compiled import inline_kernel, inner_kernel
from flocklet.world.grid import Cell
from flocklet.world.randomness import integer
from flocklet.world.records import Records, in_range
from flocklet.world.steps import (
    IN_RANGE,
    NEARBY,
    UNIT,
    Steps,
    add_history,
    add_point,
    add_track,
    cell_after,
    cells_apart,
    list_steps,
    worth_of_history,
)

VISITS = 8
STATE = np.dtype(
    [
        ("first", "<i8"),  # the rows of its tracks
        ("last", "<i8"),
        ("usual", "<f8"),  # devices in a report, which falls slowly when a crowd has gone
        ("slot", "<i4"),  # the last in which it decided
        ("slots", "<i4"),  # how many times it has
        ("exploring", "<i4"),
        ("goal", "<i4", 3),
        ("visited", "<i4", (VISITS, 2)),  # its last cells, on the ground plan
    ]
)

_EXPLORING = 1.5
"""What a cell toward an idle cloudlet's goal is worth, in costs of flying it."""
_FEW = 3
"""Devices. The common velocity of fewer than about so many is mostly chance."""


@inner_kernel
def choose(
    views: Views,
    member: int,
    state: Any,
    tracks: Records,
    room: float,
    steps: Steps,
    random_key: int,
    constants: Constants,
) -> tuple[Cell, float]:
    """Return the best cell that the rules would let the member enter, and its gain over staying.

    `room` is the number of devices that it can serve.
    """
    me = views.cloudlets[views.own[member]]
    here, radius = (me.x + 0, me.y + 0, me.z + 0), max(me.radius, 1.0)
    count, usual = list_steps(steps, me), max(min(state.usual, room), 1.0)
    for row in range(len(tracks)):
        add_track(steps, count, me, tracks[row], constants.width * radius)
        if constants.switch_price or constants.starved_weight:
            track = tracks[row]
            add_history(steps, count, me, track, track.need, track.weight * track.is_own)
    adds = steps.sums[IN_RANGE, 0] / UNIT
    _add_unseen_cells(views, member, state, steps, count, constants.unseen * usual)

    following = constants.following + constants.following_per_speed * _common_speed(tracks)
    following *= min(room / max(adds, 1e-6), 1.0)
    cost = constants.move_cost * usual / math.sqrt(radius)
    is_idle = steps.sums[NEARBY, 0] / UNIT < constants.idle
    goal = _goal(me, state, is_idle, steps, random_key)
    best, most, staying = here, -np.inf, 0.0
    for step in range(count):
        cell = cell_after(steps, step, me)
        score = (
            min(steps.sums[IN_RANGE, step] / UNIT, room)
            + following * steps.sums[NEARBY, step] / UNIT
        )
        score -= cost * cells_apart(cell, here)
        if constants.switch_price or constants.starved_weight:
            score += worth_of_history(steps, step, room, constants)
        if is_idle:
            score -= _EXPLORING * cost * cells_apart(cell, goal)
        if step == 0:
            most = staying = score
        elif score > most and _is_open(views, member, cell):
            best, most = cell, score
    return best, most - staying


@inline_kernel
def _common_speed(tracks: Records) -> float:
    x = y = z = total = 0
    for row in range(len(tracks)):
        track, weight = tracks[row], int(UNIT * tracks[row].weight)
        x, y, z = x + int(weight * track.vx), y + int(weight * track.vy), z + int(weight * track.vz)
        total += weight
    return math.sqrt(float(x) ** 2 + float(y) ** 2 + float(z) ** 2) / (total + _FEW * UNIT)


@inline_kernel
def _add_unseen_cells(
    views: Views, member: int, state: Any, steps: Steps, count: int, devices_in_range: float
) -> None:
    """Guess at devices in a sample of the cells nearby that it has not seen lately."""
    me, visited = views.cloudlets[views.own[member]], state.visited
    visited[state.slots % VISITS, 0], visited[state.slots % VISITS, 1] = me.x, me.y
    state.slots += 1
    stride, reach = max(int(me.radius / 2 + 0.5), 1), me.radius + min(me.max_step, me.radius)
    weight = devices_in_range * stride**2 / (math.pi * me.radius**2 + 2)
    side = int(reach / stride) * stride
    for x in range(me.x - side, me.x + side + 1, stride):
        for y in range(me.y - side, me.y + side + 1, stride):
            on_grid = (steps.low[0] <= x <= steps.high[0]) & (steps.low[1] <= y <= steps.high[1])
            if on_grid & (me.radius**2 < (x - me.x) ** 2 + (y - me.y) ** 2 <= reach**2):
                seen = is_in_sight(views, member, float(x), float(y), np.float64(me.z))
                for visit in range(min(state.slots, VISITS)):
                    gap = (visited[visit, 0] - x) ** 2 + (visited[visit, 1] - y) ** 2
                    seen |= in_range(me, gap)
                if not seen:
                    offset = np.float32(x - me.x), np.float32(y - me.y), np.float32(0)
                    add_point(steps, IN_RANGE, count, me.radius, offset, np.float32(weight))


@inline_kernel
def _goal(me: Any, state: Any, is_idle: bool, steps: Steps, random_key: int) -> Cell:
    """Return the random cell that an idle cloudlet flies to. On arrival it draws another."""
    goal = state.goal
    arrived = cells_apart((goal[0], goal[1], goal[2]), (me.x, me.y, me.z)) <= max(me.radius, 1.0)
    if is_idle and (arrived or not state.exploring):
        for axis in range(3):
            goal[axis] = integer(random_key, 3 * me.id + axis, steps.low[axis], steps.high[axis])
    state.exploring = is_idle
    return goal[0] + 0, goal[1] + 0, goal[2] + 0


@inline_kernel
def _is_open(views: Views, member: int, cell: Cell) -> bool:
    """Tell whether the cell is empty, and all who could claim it first have been heard."""
    me = views.cloudlets[views.own[member]]
    for entry in range(views.rivals.first[member], views.rivals.last[member]):
        row = np.int64(views.rivals.items[entry])
        rival = views.cloudlets[row]
        gap = (rival.x - cell[0]) ** 2 + (rival.y - cell[1]) ** 2 + (rival.z - cell[2]) ** 2
        has_priority = (rival.id > me.id) & rival.active & (gap <= rival.max_step**2)
        if gap == 0 or (has_priority and not was_heard(views.heard, member, row)):
            return False
    return True
