"""Simulated annealing of a plan, judged by the simulator's own association."""

import math
from typing import NamedTuple

import numpy as np

from flocklet.coordinator.omcp.budget import Budget
from flocklet.coordinator.omcp.detours import flown, propose
from flocklet.coordinator.omcp.instance import Instance
from flocklet.coordinator.omcp.service import Service, score_plan, serve, serve_slot, serving_work
from flocklet.runtime.arrays import Ints
from flocklet.runtime.compiled import kernel
from flocklet.world.randomness import Purpose, key, uniform


class Schedule(NamedTuple):
    """The cost of flying one cell, and the first and last temperature, all in requests."""

    move_cost: float
    first_temperature: float
    last_temperature: float


SERVE_MORE = Schedule(0.02, 0.4, 0.025)
FLY_LESS = Schedule(1e-6, 4e-7, 5e-8)
"""Only shortens paths: the temperature and the cost are too low to give up a request."""

_DETOURS_PER_ROUND = 500
_DRAWS_PER_DETOUR = 16
_ROUNDS, _ROUNDS_PER_REQUEST = 200, 10
"""More rounds than this gain too little, even if there is time for them."""


def anneal(instance: Instance, cells: Ints, schedule: Schedule, budget: Budget) -> Ints:
    """Return the best plan found from `cells`."""
    best, best_score = cells, score_plan(instance, cells)
    cells, trial = cells.copy(), cells.copy()
    service, tried = serve(instance, cells), serve(instance, cells)
    detour_slots = min(len(cells), 6 if instance.sticky else 2)
    work = serving_work(instance) * (1 + _DETOURS_PER_ROUND * detour_slots / len(cells))
    most_rounds = _ROUNDS + _ROUNDS_PER_REQUEST * len(instance.demand)
    first, last = schedule.first_temperature, schedule.last_temperature
    for number, progress in enumerate(budget.rounds(work, most_rounds)):
        temperature = first * (last / first) ** progress
        draws = key(instance.seed, Purpose.POLICY, number)
        _round(instance, cells, trial, service, tried, schedule.move_cost, temperature, draws)
        if (found := score_plan(instance, cells)) > best_score:
            best, best_score = cells.copy(), found
    return best


@kernel
def _round(
    instance: Instance,
    cells: Ints,
    trial: Ints,
    service: Service,
    tried: Service,
    move_cost: float,
    temperature: float,
    draws: int,
) -> None:
    """Try detours on `trial` and `tried`, which equal `cells` and `service` in between."""
    for detour in range(_DETOURS_PER_ROUND):
        draw = detour * _DRAWS_PER_DETOUR
        number, first, last, allowed = propose(instance, cells, trial, draws, draw + 1)
        gain, slot = -np.inf, first
        if allowed:
            gain = move_cost * (
                flown(cells, number, first, last) - flown(trial, number, first, last)
            )
            while slot < len(cells):
                serve_slot(instance, trial, tried, slot)
                gain += instance.weight[slot] * (tried.served[slot] - service.served[slot])
                slot += 1
                if slot > last and not (
                    instance.sticky and _differ(instance, service, tried, slot - 1)
                ):
                    break
        if gain > temperature * math.log(uniform(draws, draw)):
            _copy(instance, trial, tried, cells, service, number, first, max(slot, last + 1))
        else:
            _copy(instance, cells, service, trial, tried, number, first, max(slot, last + 1))


@kernel
def _differ(instance: Instance, one: Service, other: Service, slot: int) -> bool:
    for request in range(instance.first[slot], instance.first[slot + 1]):
        if one.chosen[request] != other.chosen[request]:
            return True
    return False


@kernel
def _copy(
    instance: Instance,
    cells: Ints,
    service: Service,
    to_cells: Ints,
    to_service: Service,
    number: int,
    first: int,
    end: int,
) -> None:
    for slot in range(first, end):
        to_service.served[slot] = service.served[slot]
        for axis in range(3):
            to_cells[slot, number, axis] = cells[slot, number, axis]
    if instance.sticky:
        for request in range(instance.first[first], instance.first[end]):
            to_service.chosen[request] = service.chosen[request]
