"""The other cloudlets that one takes into account: those it hears, and those it heard lately."""

from typing import Any

import numpy as np

from flocklet.agents.marginal.tuning import Tuning
from flocklet.agents.marginal.window import Window, holds
from flocklet.agents.views import Views
from flocklet.compiled import inline_kernel, inner_kernel
from flocklet.world.records import NOBODY, Records, distance2

MOST = 23
"""The closest so many are kept."""

_NEVER = -(2**30)

NEIGHBOUR = np.dtype(
    [
        *((name, "<i4") for name in ("id", "x", "y", "z", "last_heard")),
        ("capacity", "<f4"),
        ("radius", "<f8"),
    ]
)
"""`capacity` is the demand that it can take on inside the window, beside its load outside."""


@inner_kernel
def update_neighbours(
    views: Views, member: int, window: Window, neighbours: Records, count: int, tuning: Tuning
) -> int:
    """Bring ``neighbours[:count]`` up to date, and return its new length."""
    me = views.cloudlets[views.own[member]]
    kept = 0
    for old in range(count):
        if neighbours[old].last_heard >= views.slot - tuning.patience:
            neighbours[kept] = neighbours[old]
            kept += 1
    for entry in range(views.heard.first[member], views.heard.last[member]):
        row = views.heard.items[entry]
        other = views.cloudlets[row]
        place, kept = _find_row(neighbours, kept, other, me)
        if place >= 0:
            capacity = other.capacity * tuning.headroom - _load_outside(views, row, window)
            _describe(neighbours[place], other, other.radius, capacity, views.slot)
    for entry in range(views.rivals.first[member], views.rivals.last[member]):
        other = views.cloudlets[views.rivals.items[entry]]
        known = kept
        place, kept = _find_row(neighbours, kept, other, me)
        if place >= 0:
            _sight(neighbours[place], other, me, kept > known or neighbours[place].id != other.id)
    return kept


@inline_kernel
def _find_row(neighbours: Records, count: int, other: Any, me: Any) -> tuple[int, int]:
    """Return the other's place, which is −1 if the list is full of closer ones, and the length."""
    place = -1
    for entry in range(count):
        place = entry if neighbours[entry].id == other.id else place
    if place < 0 and count < MOST:
        place, count = count, count + 1
    elif place < 0:
        farthest = distance2(other, me)
        for entry in range(count):
            if distance2(neighbours[entry], me) > farthest:
                place, farthest = entry, distance2(neighbours[entry], me)
    return place, count


@inline_kernel
def _describe(neighbour: Any, other: Any, radius: float, capacity: float, slot: int) -> None:
    neighbour.id, neighbour.x, neighbour.y, neighbour.z = other.id, other.x, other.y, other.z
    neighbour.radius, neighbour.capacity, neighbour.last_heard = radius, max(capacity, 0.0), slot


@inline_kernel
def _sight(neighbour: Any, other: Any, me: Any, is_stranger: bool) -> None:
    """Note where a rival is. One that was not heard lately is taken to be like this cloudlet."""
    if is_stranger:
        _describe(neighbour, other, me.radius, me.capacity, _NEVER)
    neighbour.x, neighbour.y, neighbour.z = other.x, other.y, other.z
    if not other.active:
        neighbour.capacity, neighbour.last_heard = 0.0, _NEVER


@inline_kernel
def _load_outside(views: Views, row: Any, window: Window) -> int:
    """Return the demand beyond the window that a neighbour serves, or that nobody does."""
    devices, sensed, _ = views.reports
    neighbour, load = views.cloudlets[row].id, 0
    for item in range(sensed.first[row], sensed.last[row]):
        device = devices[sensed.items[np.uint64(item)]]
        theirs = (device.served_by == neighbour) | (device.served_by == NOBODY)
        load += device.demand * (theirs & ~holds(window, device.x, device.y, device.z))
    return load
