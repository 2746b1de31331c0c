"""Deciding who enters a cell, from each member's own knowledge."""

from typing import Any

import numpy as np

from flocklet.agents.views import was_heard
from flocklet.runtime.arrays import Ints
from flocklet.runtime.compiled import inline_kernel, kernel
from flocklet.world.ragged import Ragged
from flocklet.world.records import Records


@kernel
def resolve_conflicts(
    cloudlets: Records,
    own: Ints,
    rivals: Ragged,
    heard: Ragged,
    wanted: Ints,
    withdrawn: Ints,
    safe: bool,
    member_row_of: Ints,
    members: int,
) -> Ints:
    """Return the (members, 3) cells at which the squad ends the slot, landed members too."""
    cells = np.empty((members, 3), np.int64)
    for row in range(len(cloudlets)):
        if member_row_of[cloudlets[row].id] >= 0:
            _put(cells, member_row_of[cloudlets[row].id], cloudlets[row])
    for member in range(len(own)):
        row = own[member]
        out = member_row_of[cloudlets[row].id]
        if safe:
            goes = _may_enter(cloudlets, row, member, rivals, heard, wanted)
        else:
            winner = _published_winner(cloudlets, row, member, heard, wanted)
            goes = winner == row
            if not goes and _gap(cloudlets[row], wanted, row) == 0:
                _put(cells, out, cloudlets[winner])
        if goes:
            for axis in range(3):
                cells[out, axis] = wanted[row, axis]
    # Taking a move back is always safe, as nobody enters a cell that was held.
    for entry in range(len(withdrawn)):
        me = cloudlets[own[withdrawn[entry]]]
        _put(cells, member_row_of[me.id], me)
    return cells


@inline_kernel
def _may_enter(
    cloudlets: Records, row: int, member: int, rivals: Ragged, heard: Ragged, wanted: Ints
) -> bool:
    """Apply the safe rule, which no loss of messages can break.

    A member enters a cell only if it is empty, and every higher-numbered cloudlet that can reach
    it was heard to want another. Of two that want one cell the lower has not heard that, so stays.
    """
    if _gap(cloudlets[row], wanted, row) == 0:
        return False
    for entry in range(rivals.first[member], rivals.last[member]):
        other = np.int64(rivals.items[entry])
        rival = cloudlets[other]
        gap = _gap(rival, wanted, row)
        has_priority = (rival.id > cloudlets[row].id) & rival.active & (gap <= rival.max_step**2)
        if gap == 0:
            return False
        if has_priority and (_same(wanted, row, other) or not was_heard(heard, member, other)):
            return False
    return True


@inline_kernel
def _published_winner(
    cloudlets: Records, row: Any, member: int, heard: Ragged, wanted: Ints
) -> Any:
    """Apply Algorithm 12 of Bhatta's dissertation, and return the row that gets the member's cell.

    Of those heard to want one cell the highest-numbered goes. A loser that is in that cell swaps
    with the winner; any other stays, even where a third cloudlet is about to enter.
    """
    winner = row
    for entry in range(heard.first[member], heard.last[member]):
        other = np.int64(heard.items[entry])
        if _same(wanted, row, other) and cloudlets[other].id > cloudlets[winner].id:
            winner = other
    return winner


@inline_kernel
def _gap(cloudlet: Any, wanted: Ints, row: Any) -> Any:
    """Return the squared distance from a cloudlet to the cell that `row` wants."""
    x, y, z = wanted[row, 0], wanted[row, 1], wanted[row, 2]
    return (cloudlet.x - x) ** 2 + (cloudlet.y - y) ** 2 + (cloudlet.z - z) ** 2


@inline_kernel
def _same(wanted: Ints, one: Any, other: Any) -> Any:
    same_column = (wanted[one, 0] == wanted[other, 0]) & (wanted[one, 1] == wanted[other, 1])
    return same_column & (wanted[one, 2] == wanted[other, 2])


@inline_kernel
def _put(cells: Ints, row: int, cloudlet: Any) -> None:
    cells[row, 0], cells[row, 1], cells[row, 2] = cloudlet.x, cloudlet.y, cloudlet.z
