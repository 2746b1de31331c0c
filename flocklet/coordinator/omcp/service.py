"""What a plan serves under the simulator's association.

This is the rule of `world.association` again, without its spatial indices: the search asks millions
of times about a few hundred devices, where looking at every cloudlet is many times faster.
"""

from typing import NamedTuple

import numpy as np

from flocklet.coordinator.omcp.instance import Instance
from flocklet.runtime.arrays import Bools, Floats, Ints
from flocklet.runtime.compiled import inline_kernel, kernel
from flocklet.world.records import NOBODY, Records, in_range


class Service(NamedTuple):
    """The association of a whole run. The last three arrays are scratch space."""

    chosen: Ints
    """(requests,)"""
    served: Ints
    """(slots,)"""
    room: Ints
    gap: Floats
    closest: Ints


class Score(NamedTuple):
    """How good a plan is when it is flown. Greater is better, and the objective counts first."""

    objective: float
    saving: float
    """Minus the cells flown."""


def serve(instance: Instance, cells: Ints, working: Bools | None = None) -> Service:
    """Associate every slot with the fleet in the (slots, cloudlets, 3) cells."""
    most = int(instance.present.max())
    service = Service(
        np.empty(len(instance.demand), np.int64),
        np.empty(len(cells), np.int64),
        np.empty(len(instance.fleet), np.int64),
        np.empty(most),
        np.empty(most, np.int64),
    )
    _serve_all(instance if working is None else instance._replace(working=working), cells, service)
    return service


def score_plan(instance: Instance, cells: Ints) -> Score:
    """Judge a plan. The rounding keeps the order of a sum from deciding between equals."""
    objective = float(serve(instance, cells).served @ instance.weight)
    return Score(round(objective, 7), -float(np.linalg.norm(np.diff(cells, axis=0), axis=2).sum()))


@kernel
def _serve_all(instance: Instance, cells: Ints, service: Service) -> None:
    for slot in range(len(cells)):
        serve_slot(instance, cells, service, slot)


@kernel
def serve_slot(instance: Instance, cells: Ints, service: Service, slot: int) -> None:
    """Associate one slot again. If sticky, the slot before must be up to date."""
    first, last = instance.first[slot], instance.first[slot + 1]
    chosen, room, demand = service.chosen, service.room, instance.demand
    position, fleet, working = instance.position, instance.fleet, instance.working[slot]
    here, before, closest = cells[slot], instance.before, service.closest
    for number in range(len(room)):
        room[number] = fleet[number].capacity if working[number] else -1
    for request in range(first, last):
        kept = NOBODY if before[request] == NOBODY else chosen[before[request]]
        if kept != NOBODY:
            is_near = in_range(fleet[kept], squared_distance(position, request, here, kept))
            if is_near and demand[request] <= room[kept]:
                room[kept] -= demand[request]
            else:
                kept = NOBODY
        chosen[request] = kept

    _closest_in_range(instance, here, working, first, last, service.gap, closest)
    served = 0
    for request in range(first, last):
        choice = closest[request - first]
        if chosen[request] == NOBODY and choice != NOBODY:
            if demand[request] > room[choice]:
                choice = _closest_with_room(position, request, demand[request], here, fleet, room)
            if choice != NOBODY:
                chosen[request] = choice
                room[choice] -= demand[request]
        served += chosen[request] != NOBODY
    service.served[slot] = served


@inline_kernel
def _closest_with_room(
    position: Floats, request: int, demand: int, cells: Ints, fleet: Records, room: Ints
) -> int:
    choice, least = NOBODY, np.inf
    for number in range(len(room)):
        gap = squared_distance(position, request, cells, number)
        if in_range(fleet[number], gap) and gap < least and demand <= room[number]:
            choice, least = number, gap
    return choice


@inline_kernel
def squared_distance(position: Floats, request: int, cells: Ints, number: int) -> float:
    """Return the squared distance from a request to row `number` of the (n, 3) cells."""
    x, y = position[0, request] - cells[number, 0], position[1, request] - cells[number, 1]
    z = position[2, request] - cells[number, 2]
    return float(x * x + y * y + z * z)


@kernel
def _closest_in_range(
    instance: Instance,
    cells: Ints,
    working: Bools,
    first: int,
    last: int,
    least: Floats,
    closest: Ints,
) -> None:
    """Find each request's first choice, in a loop without branches so that it is vectorised."""
    position = instance.position
    xs, ys, zs = position[0, first:last], position[1, first:last], position[2, first:last]
    for row in range(len(xs)):
        least[row], closest[row] = np.inf, NOBODY
    for number in range(len(cells)):
        x, y, z = float(cells[number, 0]), float(cells[number, 1]), float(cells[number, 2])
        limit = instance.fleet[number].radius ** 2 if working[number] else -1.0
        for row in range(len(xs)):
            gap = (xs[row] - x) ** 2 + (ys[row] - y) ** 2 + (zs[row] - z) ** 2
            better = (gap <= limit) & (gap < least[row])
            least[row] = gap if better else least[row]
            closest[row] = number if better else closest[row]


def serving_work(instance: Instance) -> float:
    """Return roughly the nanoseconds that associating the whole run takes."""
    return len(instance.demand) * (10 + len(instance.fleet)) + 600.0 * len(instance.weight)
