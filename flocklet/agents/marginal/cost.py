"""What a move costs a cloudlet, in devices, and whether the rules would let it through."""

import math
from typing import Any, NamedTuple

from flocklet.agents.marginal.tuning import Tuning
from flocklet.agents.marginal.window import cell_of, gap2
from flocklet.agents.views import Views, was_heard
from flocklet.compiled import inner_kernel
from flocklet.world.grid import Cell
from flocklet.world.randomness import integer
from flocklet.world.records import Records

_NOBODY_TO_SPEAK_OF = 0.25
"""A cloudlet that adds fewer devices than this is idle."""
_THERE = 2


class Costs(NamedTuple):
    """One cloudlet's costs in one slot."""

    price: float
    """For each cell flown."""
    goal: Cell
    draw: float
    """The reward for each cell closer to the goal."""
    loyalty: float
    centring: float


@inner_kernel
def costs_for(
    me: Any,
    state: Any,
    adds: float,
    sensed: float,
    corners: tuple[Cell, Cell],
    random_key: int,
    tuning: Tuning,
) -> Costs:
    """Set the costs of a cloudlet that `adds` so many devices, where a cloudlet senses `sensed`.

    An idle cloudlet explores: it is drawn to a random cell, and on arrival to another.
    """
    radius, goal = max(me.radius, 1.0), state.goal
    price = (
        tuning.price * sensed + tuning.move_cost_per_served * adds + tuning.least_price
    ) / radius
    idle = adds < _NOBODY_TO_SPEAK_OF
    if idle and (not state.exploring or gap2(me, (goal[0], goal[1], goal[2])) <= _THERE):
        for axis in range(3):
            goal[axis] = integer(random_key, 3 * me.id + axis, corners[0][axis], corners[1][axis])
    state.exploring = idle
    # Discs are crossed in a time that grows with the radius, so each switch is then a larger share.
    scale = min(radius / 3, 1.5)
    return Costs(
        price,
        (goal[0] + 0, goal[1] + 0, goal[2] + 0),
        price * tuning.roam * idle,
        tuning.loyalty * scale,
        tuning.centring * scale / radius**2,
    )


@inner_kernel
def cost_of(cell: Cell, me: Any, costs: Costs, followed: Records) -> float:
    """Return the cost of being at `cell` after this slot. Only differences in it have a meaning."""
    cost = costs.price * math.sqrt(gap2(me, cell))
    if costs.draw:
        x, y, z = costs.goal
        cost += costs.draw * math.sqrt((x - cell[0]) ** 2 + (y - cell[1]) ** 2 + (z - cell[2]) ** 2)
    if costs.loyalty:
        left = spread = 0
        for number in range(len(followed)):
            gap = gap2(followed[number], cell) * (followed[number].served_by == me.id)
            left += gap > me.radius**2
            spread += gap
        cost += costs.loyalty * left + costs.centring * spread
    return cost


@inner_kernel
def is_open(views: Views, member: int, cell: Cell) -> bool:
    """Tell whether the cell is empty, and all who could claim it first have been heard."""
    me = views.cloudlets[views.own[member]]
    for entry in range(views.rivals.first[member], views.rivals.last[member]):
        row = views.rivals.items[entry]
        rival = views.cloudlets[row]
        if cell_of(rival) == cell:
            return False
        has_priority = rival.id > me.id and rival.active and gap2(rival, cell) <= rival.max_step**2
        if has_priority and not was_heard(views.heard, member, row):
            return False
    return True
