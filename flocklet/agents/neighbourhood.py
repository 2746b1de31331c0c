"""The cloudlets around a squad's members."""

from typing import NamedTuple

import numpy as np

from flocklet.runtime.arrays import Ints
from flocklet.runtime.compiled import inner_kernel, kernel
from flocklet.world.radio import linked
from flocklet.world.ragged import Ragged
from flocklet.world.records import Records, distance2
from flocklet.world.spatial_index import Index, within


class Neighbourhood(NamedTuple):
    """A table of cloudlets, and for each member in the air the rows that concern it.

    Every list of rows is in the order of the cloudlets' numbers, whichever squad holds them.
    """

    cloudlets: Records
    """The squad's members and those near them, in the order of the spatial index."""
    own: Ints
    """(members,) the rows of the members that are in the air."""
    member_rows: Ints
    """(members,) the fixed row of each of `own` among all the squad's members."""
    links: Ragged
    """For each of `own`, its radio neighbours."""
    rivals: Ragged
    """For each of `own`, those that could reach or hold a cell that it can reach."""


@kernel
def find_neighbourhood(index: Index, member_row_of: Ints) -> Neighbourhood:
    """Find the members' neighbours and rivals. `member_row_of` is −1 for a non-member."""
    table = index.items
    own, member_rows = np.empty(len(table), np.int64), np.empty(len(table), np.int64)
    count, widest_range, longest_step = 0, 0.0, 0.0
    for row in range(len(table)):
        cloudlet = table[row]
        own[count], member_rows[count] = row, member_row_of[cloudlet.id]
        count += cloudlet.active & (member_row_of[cloudlet.id] >= 0)
        widest_range = max(widest_range, cloudlet.radio_range)
        longest_step = max(longest_step, cloudlet.max_step)
    own, reach = own[:count], np.empty(count, np.float64)
    for member in range(count):
        me = table[own[member]]
        reach[member] = max(me.radio_range + widest_range, me.max_step + longest_step)
    first, last, near = within(index, table, own, reach)
    links = Ragged(first, last, near)
    rivals = Ragged(first, np.empty(count, np.int64), np.empty(len(near), np.uint32))
    _split(table, own, links, rivals)
    return Neighbourhood(table, own, member_rows[:count], links, rivals)


@inner_kernel
def _split(cloudlets: Records, own: Ints, links: Ragged, rivals: Ragged) -> None:
    """Sort the close cloudlets that `links` holds, copy out the rivals, and keep the linked."""
    near = links.items
    for member in range(len(own)):
        me = cloudlets[own[member]]
        first, last = links.first[member], links.last[member]
        for entry in range(first + 1, last):
            row, place = near[entry], entry
            while place > first and cloudlets[near[place - 1]].id > cloudlets[row].id:
                near[place] = near[place - 1]
                place -= 1
            near[place] = row
        link_end = rival_end = first
        for entry in range(first, last):
            other = cloudlets[near[entry]]
            near[link_end] = rivals.items[rival_end] = near[entry]
            link_end += linked(me, other)
            reach = me.max_step + other.max_step * other.active
            rival_end += (distance2(me, other) <= reach**2) & (me.id != other.id)
        links.last[member], rivals.last[member] = link_end, rival_end
