"""Devices choosing one after another: the compiled steps that the built-in rules are made of."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from flocklet.runtime.arrays import Floats, Ints
from flocklet.runtime.compiled import inline_kernel, kernel
from flocklet.user_code.links import Links
from flocklet.world.records import NOBODY

RANK_BITS = 21


class Turns(NamedTuple):
    """One slot's association while it is made. Devices are rows of `Links.devices`."""

    first: Ints
    """(devices + 1,) where each device's pairs begin."""
    cloudlet: Ints
    distance: Floats
    demand: Ints
    before: Ints
    """Each device's cloudlet in the last slot."""
    room: Ints
    chosen: Ints


def new_turns(links: Links) -> Turns:
    """Begin with every device unserved."""
    devices = links.devices
    return Turns(
        first=_first_pairs(links.device, len(devices)),
        cloudlet=links.cloudlet,
        distance=links.distance,
        demand=devices.demand,
        before=devices.served_by,
        room=links.capacity.copy(),
        chosen=np.full(len(devices), NOBODY),
    )


def priority_first(links: Links, order: Ints | None = None) -> Iterator[Ints]:
    """Yield the rows of the priority devices and then the rest, by number or in this `order`."""
    priority = links.devices.priority
    rows = np.arange(len(priority)) if order is None else order
    if priority.any():
        yield rows[priority[rows]]
        rows = rows[~priority[rows]]
    yield rows


def shuffled(links: Links, ranks: Ints | None = None) -> Ints:
    """Return the rows in a random order, or by their `ranks` with ties at random."""
    row_bits = len(links.devices).bit_length()
    keys = _sort_keys(np.empty(0, np.int64) if ranks is None else ranks, links.random(), row_bits)
    keys.sort()
    keys &= 2**row_bits - 1
    return keys


@kernel
def _sort_keys(ranks: Ints, draws: Floats, row_bits: int) -> Ints:
    """Put rank, draw and row into one number, which sorts several times faster than two keys."""
    keys, scale = np.empty(len(draws), np.int64), 2.0 ** (63 - RANK_BITS - row_bits)
    for row in range(len(draws)):
        keys[row] = (int(draws[row] * scale) << row_bits) + row
    for row in range(len(ranks)):
        keys[row] += ranks[row] << (63 - RANK_BITS)
    return keys


@kernel
def keep(turns: Turns, rows: Ints) -> None:
    """Let each device keep last slot's cloudlet, if that can connect and has room."""
    for row in rows:
        if _distance_to(turns, row, turns.before[row]) < np.inf:
            _take_if_it_fits(turns, row, turns.before[row])


@kernel
def take_closest(turns: Turns, rows: Ints, margin: float) -> None:
    """Give each the closest cloudlet with room. One that has a cloudlet needs to gain `margin`."""
    for row in rows:
        old = turns.chosen[row]
        if old == NOBODY:
            _take_if_it_fits(turns, row, _closest(turns, row, turns.room)[0])
        elif margin < np.inf:
            new, distance = _closest(turns, row, turns.room)
            gain = _distance_to(turns, row, old) - distance
            if gain > 0 and gain >= margin:
                turns.room[old] += turns.demand[row]
                _take_if_it_fits(turns, row, new)


@kernel
def take_roomiest(turns: Turns, rows: Ints) -> None:
    """Give each the cloudlet with most room, and of several the closest."""
    for row in rows:
        best, most, least = NOBODY, -1, np.inf
        for pair in _pairs_of(turns, row):
            room, distance = turns.room[turns.cloudlet[pair]], turns.distance[pair]
            if (room > most) | ((room == most) & (distance < least)):
                best, most, least = turns.cloudlet[pair], room, distance
        _take_if_it_fits(turns, row, best)


@kernel
def keep_or_displace_last(turns: Turns, rows: Ints) -> None:
    """Let each keep its cloudlet, or else take the closest that has room without displacing any.

    Only if there is none does it take the room that a later device has kept so far.
    """
    spare, can_keep = turns.room.copy(), np.zeros(len(turns.chosen), np.bool_)
    can_keep[rows] = True
    for row in range(len(can_keep)):  # In this order the pairs are read from start to end.
        can_keep[row] &= _distance_to(turns, row, turns.before[row]) < np.inf
        spare[turns.before[row]] -= turns.demand[row] * can_keep[row]
    for row in rows:
        cloudlet, demand = turns.before[row], turns.demand[row]
        if can_keep[row]:
            spare[cloudlet] += demand
        if not (can_keep[row] and demand <= turns.room[cloudlet]):
            cloudlet = _closest(turns, row, spare)[0]
            if cloudlet == NOBODY:
                cloudlet = _closest(turns, row, turns.room)[0]
        if _take_if_it_fits(turns, row, cloudlet):
            spare[cloudlet] -= demand


@inline_kernel
def _pairs_of(turns: Turns, row: Any) -> Any:
    """Unsigned, the pairs need no test for a negative index."""
    return range(np.uint64(turns.first[row]), np.uint64(turns.first[row + 1]))


@inline_kernel
def _closest(turns: Turns, row: Any, room: Ints) -> tuple[int, float]:
    """Return the closest cloudlet that has enough of this `room`, and its distance."""
    best, least = NOBODY, np.inf
    for pair in _pairs_of(turns, row):
        cloudlet, distance = turns.cloudlet[pair], turns.distance[pair]
        is_better = (distance < least) & (turns.demand[row] <= room[np.uint64(cloudlet)])
        best, least = cloudlet if is_better else best, distance if is_better else least
    return best, least


@inline_kernel
def _distance_to(turns: Turns, row: Any, cloudlet: Any) -> float:
    """Return infinity if the two cannot connect."""
    distance = np.inf
    for pair in _pairs_of(turns, row):
        distance = turns.distance[pair] if turns.cloudlet[pair] == cloudlet else distance
    return distance


@inline_kernel
def _take_if_it_fits(turns: Turns, row: Any, cloudlet: Any) -> Any:
    fits = cloudlet != NOBODY and turns.demand[row] <= turns.room[cloudlet]
    if fits:
        turns.chosen[row] = cloudlet
        turns.room[cloudlet] -= turns.demand[row]
    return fits


@kernel
def _first_pairs(device: Ints, count: int) -> Ints:
    first = np.zeros(count + 1, np.int64)
    for pair in range(len(device)):
        first[np.uint64(device[pair] + 1)] = pair + 1
    end = 0
    for row in range(count):
        end = first[row + 1] = max(first[row + 1], end)
    return first
