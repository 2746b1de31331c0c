"""The built-in rules of association. Each is a function of `Links`, as a user's is."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from flocklet.runtime.arrays import Bools, Floats, Ints
from flocklet.runtime.compiled import kernel
from flocklet.user_code.links import Links
from flocklet.world.records import NOBODY


def nearest(links: Links) -> Ints:
    """In the order of their numbers, devices take the closest cloudlet with room.

    This is Bhatta's Algorithm 10, except that priority devices choose before the others.
    """
    return _in_turns(links, np.full(len(links.devices), NOBODY))


def sticky(links: Links) -> Ints:
    """Devices keep last slot's cloudlet if they can, and the rest choose as under nearest."""
    return _in_turns(links, links.devices.served_by)


class Rule(NamedTuple):
    """A built-in rule."""

    function: Callable[..., Ints]
    summary: str


RULES = {
    "nearest": Rule(nearest, "in the order of their numbers, the closest cloudlet with room"),
    "sticky": Rule(sticky, "keep last slot's cloudlet if possible, and else as nearest"),
}


def _in_turns(links: Links, keepable: Ints) -> Ints:
    devices, room = links.devices, links.capacity.copy()
    first = links.device.searchsorted(np.arange(len(devices) + 1))
    chosen, is_kept = np.full(len(devices), NOBODY), links.cloudlet == keepable[links.device]
    for rows in (np.flatnonzero(devices.priority), np.flatnonzero(~devices.priority)):
        for offered in (is_kept, np.ones_like(is_kept)):
            _choose(
                rows, first, links.cloudlet, links.distance, offered, devices.demand, room, chosen
            )
    return chosen


@kernel
def _choose(
    rows: Ints,
    first: Ints,
    cloudlet: Ints,
    distance: Floats,
    offered: Bools,
    demand: Ints,
    room: Ints,
    chosen: Ints,
) -> None:
    """Give each of the devices at `rows` that has no cloudlet the closest offered one with room."""
    for row in rows:
        if chosen[row] != NOBODY:
            continue
        least = np.inf
        for pair in range(first[row], first[row + 1]):
            if offered[pair] and distance[pair] < least and demand[row] <= room[cloudlet[pair]]:
                chosen[row], least = cloudlet[pair], distance[pair]
        if chosen[row] != NOBODY:
            room[chosen[row]] -= demand[row]
