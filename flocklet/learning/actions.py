"""The discrete moves, and which of them each cloudlet may make."""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flocklet.agents.views import Views
from flocklet.learning.ground import Ground
from flocklet.runtime.arrays import Ints
from flocklet.runtime.compiled import kernel
from flocklet.runtime.errors import InputError
from flocklet.world.airspace import is_clear
from flocklet.world.rules import FleetLimits

Masks = NDArray[np.int8]
"""(cloudlets, actions) 1 for an allowed action."""

_MOST_CELLS = 1_000_000


@cache
def list_moves(limits: FleetLimits) -> Ints:
    """Return the (actions, 3) moves in cells: the level ones first, and the shortest first."""
    sides = int(limits.max_step) * np.array([1, 1, limits.can_climb])
    if (2.0 * sides + 1).prod() > _MOST_CELLS:
        raise InputError(
            f"fleet.max_step = {limits.max_step:g} gives too many moves to learn from. Use a "
            "larger grid.cell, with radius and step to match."
        )
    box = np.indices(2 * sides + 1).reshape(3, -1).T - sides
    squares = (box**2).sum(axis=1)
    order = np.lexsort((squares, box[:, 2] != 0))
    return np.ascontiguousarray(box[order[squares[order] <= limits.max_step**2]])


def as_actions(given: Any, count: int, choices: int) -> Ints:
    """Return `count` action numbers, or raise `ValueError`."""
    actions = np.asarray(given)
    if actions.size != count or actions.dtype.kind not in "iu":
        raise ValueError(
            f"the actions should be {count:,} whole numbers, one for each cloudlet, and not an "
            f"array of shape {actions.shape} and type {actions.dtype}"
        )
    if count and not 0 <= actions.min() <= actions.max() < choices:
        wrong = actions.min() if actions.min() < 0 else actions.max()
        raise ValueError(f"there is no action {wrong}. They run from 0 to {choices - 1}")
    return np.array(actions.reshape(count), np.int64)


@kernel
def mask_moves(views: Views, rows: Ints, ground: Ground, moves: Ints, count: int) -> Masks:
    """Return `count` masks, with each member's at its place in `rows`. All others may only stay."""
    masks, (region, west, south) = np.zeros((count, len(moves)), np.int8), ground.airspace
    masks[:, 0] = 1
    for member in range(len(views.own)):
        me = views.cloudlets[views.own[member]]
        world, limit, corners = me.id // ground.fleet_size, me.max_step**2, ground.corners
        low = corners[world, 0, 0] - me.x, corners[world, 0, 1] - me.y, corners[world, 0, 2] - me.z
        high = corners[world, 1, 0] - me.x, corners[world, 1, 1] - me.y, corners[world, 1, 2] - me.z
        mask, east, north = masks[rows[member]], me.x - west, me.y - south
        for action in range(1, len(moves)):
            x, y, z = moves[action, 0], moves[action, 1], moves[action, 2]
            allowed = (x * x + y * y + z * z <= limit) & (low[0] <= x) & (x <= high[0])
            mask[action] = allowed & (low[1] <= y) & (y <= high[1]) & (low[2] <= z) & (z <= high[2])
        for action in range(1, len(moves) if region.size else 0):
            x, y = east + moves[action, 0], north + moves[action, 1]
            mask[action] = mask[action] and is_clear(region, east, north, x, y)
    return masks


@kernel
def cells_after(views: Views, rows: Ints, moves: Ints, masks: Masks, actions: Ints) -> Ints:
    """Return the (members, 3) cells that they ask for. One whose action is masked stays."""
    cells = np.empty((len(views.own), 3), np.int64)
    for member in range(len(views.own)):
        me, row = views.cloudlets[views.own[member]], rows[member]
        action = actions[row] * masks[row, actions[row]]
        cells[member, 0] = me.x + moves[action, 0]
        cells[member, 1] = me.y + moves[action, 1]
        cells[member, 2] = me.z + moves[action, 2]
    return cells
