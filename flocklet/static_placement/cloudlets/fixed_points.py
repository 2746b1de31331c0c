"""Points that are forbidden, which no method sees, and points that must be open."""

from dataclasses import replace

import numpy as np

from flocklet.runtime.arrays import Ints
from flocklet.runtime.errors import InputError
from flocklet.static_placement.cloudlets.instance import (
    NONE,
    Instance,
    Locations,
    Parameters,
    Plan,
    Solve,
)
from flocklet.static_placement.deadline import Deadline
from flocklet.static_placement.fixed_sites import FixedSites, find_fixed_sites
from flocklet.static_placement.problem import Answer


def with_fixed_points(instance: Instance, parameters: Parameters) -> Instance:
    """Add the keys `open` and `forbidden` to an instance."""
    fixed = find_fixed_sites(parameters, instance.points.ids, "point")
    if len(fixed.open) > (cloudlets := instance.inventory.count.sum()):
        raise InputError(
            f"open names {len(fixed.open)} points, but the inventory has cloudlets for only "
            f"{cloudlets}. Open fewer points, or add cloudlets."
        )
    return replace(instance, fixed=fixed)


def on_allowed_points(method: Solve) -> Solve:
    """Make a method solve the instance without its forbidden points."""

    def solve(
        instance: Instance, parameters: Parameters, deadline: Deadline, seed: int
    ) -> Answer[Plan]:
        if not len(instance.fixed.forbidden):
            return method(instance, parameters, deadline, seed)
        points = len(instance.points)
        allowed = np.flatnonzero(instance.fixed.is_allowed(points))
        answer = method(_restricted(instance, allowed), parameters, deadline, seed)
        plan = answer.plan and _restored(answer.plan, allowed, points)
        front = [_restored(each, allowed, points) for each in answer.front]
        return replace(answer, plan=plan, front=front)

    return solve


def with_open_points(types: Ints, instance: Instance) -> Ints:
    """Give each empty point that must be open the smallest cloudlet in stock, or else move one."""
    inventory, must = instance.inventory, instance.fixed.open
    types = types.copy()
    for point in must[types[must] == NONE]:
        stock = inventory.count - np.bincount(types[types != NONE], minlength=len(inventory.names))
        if stock.any():
            types[point] = inventory.by_size[stock[inventory.by_size] > 0][0]
        else:
            other = np.setdiff1d(np.flatnonzero(types != NONE), must)[0]
            types[point], types[other] = types[other], NONE
    return types


def _restricted(instance: Instance, allowed: Ints) -> Instance:
    inventory, points = instance.inventory, instance.points
    members = [each[: len(allowed)] for each in inventory.members]
    return replace(
        instance,
        points=Locations([points.ids[point] for point in allowed], points.coordinates[allowed]),
        inventory=replace(inventory, members=members, cost=inventory.cost.take(allowed, axis=1)),
        latencies=None if instance.latencies is None else instance.latencies.take(allowed, axis=1),
        distances=None if instance.distances is None else instance.distances.take(allowed, axis=1),
        fixed=FixedSites(np.searchsorted(allowed, instance.fixed.open)),
    )


def _restored(plan: Plan, allowed: Ints, points: int) -> Plan:
    types, upgrades = np.full(points, NONE), np.zeros(points, dtype=np.int64)
    types[allowed], upgrades[allowed] = plan.types, 0 if plan.upgrades is None else plan.upgrades
    serving = np.where(plan.serving == NONE, NONE, allowed[plan.serving])
    return Plan(types, serving, None if plan.upgrades is None else upgrades)
