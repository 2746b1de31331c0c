"""Improving a plan, one cloudlet at a time, with the others held fixed."""

from typing import Any, NamedTuple

import numpy as np

from flocklet.coordinator.lookahead.constants import Constants
from flocklet.runtime.arrays import Floats, Ints
from flocklet.runtime.compiled import inline_kernel, kernel
from flocklet.world.records import NOBODY, Records, distance2, in_range
from flocklet.world.slot import Association
from flocklet.world.spatial_index import Index, Rows, collect
from flocklet.world.steps import (
    IN_RANGE,
    NEARBY,
    UNIT,
    Steps,
    add_history,
    add_track,
    cell_after,
    cells_apart,
    list_steps,
    worth_of_history,
)


class Draft(NamedTuple):
    """The slot as planned so far. Each array is in the order of its numbers."""

    cloudlets: Records
    devices: Records
    chosen: Association
    room: Ints
    """(cloudlets,) the capacity that is left."""
    adds: Ints
    """(cloudlets,) the devices that would be unserved without each one."""
    goals: Floats
    """(cloudlets, 4) the point that each has been sent to, and the worth of a cell toward it."""


@kernel
def improve(
    draft: Draft, fleet: Index, devices: Index, tracks: Records, steps: Steps, constants: Constants
) -> None:
    """Give each cloudlet in the air its best step. Steps start from the cells in `fleet`."""
    planned, widest = draft.cloudlets, 0.0
    found, near = np.empty(len(tracks) + 1, np.uint32), np.empty(len(planned) + 1, np.uint32)
    for me in fleet.items:
        widest = max(widest, me.radius + me.max_step)
    for me in fleet.items:
        if not me.active:
            continue
        reach, radius = me.radius + me.max_step, max(me.radius, 1.0)
        others = near[: collect(fleet, me, reach + widest, near, 0)]
        for entry in range(len(others)):
            others[entry] = fleet.items[others[entry]].id
        count, free, demand = list_steps(steps, me), 0, 0
        for hit in range(collect(devices, me, reach + 0.7 * radius, found, 0)):
            row = devices.order[found[hit]]
            device = draft.devices[row]
            if draft.chosen[row] == me.id:
                draft.chosen[row] = _take_over(draft, others, me.id, device)
            if draft.chosen[row] == NOBODY:
                found[free], free, demand = row, free + 1, demand + device.demand
                add_track(steps, count, me, tracks[row], radius)
            if constants.switch_price or constants.starved_weight:
                is_free = draft.chosen[row] == NOBODY
                kept = _switches_spared(me, device, is_free)
                add_history(steps, count, me, tracks[row], np.float32(is_free), kept)

        room, plan = me.capacity * max(free, 1) / max(demand, 1e-6), planned[me.id]
        step = _best_step(draft, others, me, steps, count, room, constants)
        plan.x, plan.y, plan.z = cell_after(steps, step, me)
        draft.room[me.id], draft.adds[me.id] = me.capacity, 0
        for row in found[:free]:
            device = draft.devices[row]
            if device.demand <= draft.room[me.id] and in_range(me, distance2(plan, device)):
                draft.chosen[row] = me.id
                draft.room[me.id] -= device.demand
                draft.adds[me.id] += 1


@inline_kernel
def _switches_spared(me: Any, device: Any, is_free: Any) -> Any:
    """Return 1 for its own device, and −1 for one that another cloudlet leaves to it."""
    is_own = device.served_by == me.id
    return np.float32(int(is_own) - int(is_free & ~is_own & (device.served_by != NOBODY)))


@inline_kernel
def _take_over(draft: Draft, others: Rows, leaving: int, device: Any) -> Any:
    """Hand the device to another cloudlet that has range and room, and return that one."""
    for entry in range(len(others)):
        other = draft.cloudlets[others[entry]]
        has_room = other.active & (other.id != leaving) & (draft.room[other.id] >= device.demand)
        if has_room & in_range(other, distance2(other, device)):
            draft.room[other.id] -= device.demand
            return other.id
    return NOBODY


@inline_kernel
def _best_step(
    draft: Draft, others: Rows, me: Any, steps: Steps, count: int, room: float, constants: Constants
) -> int:
    """Return the step with the highest score, of those to a cell that no other plans to hold."""
    goals, fullest, best, most = draft.goals, 1.0, 0, -np.inf
    goal = goals[me.id, 0], goals[me.id, 1], goals[me.id, 2]
    for step in range(count):
        fullest = max(fullest, steps.sums[IN_RANGE, step] / UNIT)
    following = constants.following * min(room / fullest, 1.0)
    for step in range(count):
        cell = cell_after(steps, step, me)
        score = (
            min(steps.sums[IN_RANGE, step] / UNIT, room)
            + following * steps.sums[NEARBY, step] / UNIT
        )
        score -= constants.move_cost * cells_apart(cell, (me.x, me.y, me.z))
        score -= goals[me.id, 3] * cells_apart(cell, goal)
        score += worth_of_history(steps, step, room, constants)
        is_better = score > most
        for entry in range(len(others) if is_better else 0):
            other = draft.cloudlets[others[entry]]
            is_better &= (other.id == me.id) | ((other.x, other.y, other.z) != cell)
        if is_better:
            best, most = step, score
    return best
