"""Check a plan against constraints 2.2 to 2.12 and measure it, independently of the methods."""

from collections.abc import Sequence

import numpy as np

from flocklet.runtime.arrays import Floats, Ints
from flocklet.static_placement.cloudlets.instance import NONE, SLACK, Id, Instance, Plan
from flocklet.static_placement.problem import Evaluation
from flocklet.static_placement.result import Row


def evaluate(instance: Instance, plan: Plan) -> Evaluation:
    """Return a plan's cost, total latency and coverage, its rows, and whatever is wrong with it."""
    opened, served = np.flatnonzero(plan.types != NONE), np.flatnonzero(plan.serving != NONE)
    homes, inventory = plan.serving[served], instance.inventory
    capacity, radius, cost = placed_properties(instance, plan)
    load = np.zeros_like(capacity)
    np.add.at(load, homes, instance.demand[served])
    latency = instance.latency(served, homes)

    def faults(wrong: Ints, ids: Sequence[Id], sentence: str) -> list[str]:
        return [sentence.format(some_of([ids[index] for index in wrong]))] if len(wrong) else []

    far = served[instance.distance(served, homes) > radius[homes] * SLACK]
    full = np.flatnonzero((load > capacity * SLACK).any(axis=1))
    taken = np.bincount(plan.types[opened], minlength=len(inventory.names))
    devices, points = instance.devices.ids, instance.points.ids
    broken = [
        *faults(served[plan.types[homes] == NONE], devices, "No cloudlet serves devices {}."),
        *faults(far, devices, "Devices {} are out of range."),
        *faults(full, points, "The cloudlets at points {} are overloaded."),
        *faults(np.flatnonzero(taken > inventory.count), inventory.names, "Too many of types {}."),
        *instance.fixed.faults(opened, points),
    ]
    objectives = {
        "cost": float(cost.sum()),
        "latency": float(latency.sum()),
        "coverage": len(served) / len(devices),
    }
    if broken:
        return Evaluation(objectives, [], [], broken=broken)
    unmet = faults(np.flatnonzero(plan.serving == NONE), devices, "Devices left unserved: {}.")
    for name, most in {"cost": instance.max_cost, "latency": instance.max_latency}.items():
        if objectives[name] > most * SLACK:
            unmet.append(f"The {name} is above max_{name} = {most:.12g}.")
    assignment = [
        {"device": devices[device], "point": points[home], "latency": delay}
        for device, home, delay in zip(served.tolist(), homes.tolist(), latency, strict=True)
    ]
    placement = _placement(instance, plan, load)
    return Evaluation(objectives, placement, assignment, unmet, notes=_upgrades(instance, plan))


def placed_properties(instance: Instance, plan: Plan) -> tuple[Floats, Floats, Floats]:
    """Return each point's (points, resources) capacity, its radius and its cost, with upgrades."""
    inventory, points = instance.inventory, np.arange(len(plan.types))
    smallest, is_open = inventory.by_size[0], plan.types != NONE
    extra = np.zeros(len(points)) if plan.upgrades is None else plan.upgrades
    capacity = inventory.capacity[plan.types] + np.outer(extra, inventory.capacity[smallest])
    radius = inventory.radius[plan.types] + extra * inventory.radius[smallest]
    cost = inventory.cost[plan.types, points] + extra * inventory.cost[smallest]
    return capacity * is_open[:, None], radius * is_open, cost * is_open


def some_of(ids: Sequence[Id]) -> str:
    """List the first few ids, and count the rest."""
    listed = ", ".join(map(str, ids[:10]))
    return listed if len(ids) <= 10 else f"{listed} and {len(ids) - 10:,} more"


def _placement(instance: Instance, plan: Plan, load: Floats) -> list[Row]:
    _, radius, cost = placed_properties(instance, plan)
    unused = [iter(members) for members in instance.inventory.members]
    devices = np.bincount(plan.serving[plan.serving != NONE], minlength=len(plan.types))
    return [
        {
            "cloudlet": next(unused[plan.types[point]]),
            "point": instance.points.ids[point],
            "upgrades": 0 if plan.upgrades is None else plan.upgrades[point],
            **dict(zip(instance.axes, instance.points.coordinates[point], strict=True)),
            "type": instance.inventory.names[plan.types[point]],
            "radius": radius[point],
            "cost": cost[point],
            "devices": devices[point],
            "load": load[point, 0],
        }
        for point in np.flatnonzero(plan.types != NONE).tolist()
    ]


def _upgrades(instance: Instance, plan: Plan) -> list[str]:
    if plan.upgrades is None or not plan.upgrades.any():
        return []
    smallest = instance.inventory.names[instance.inventory.by_size[0]]
    return [
        f"Upgrades beyond the inventory: {plan.upgrades.sum()}. Each adds the capacity, radius "
        f"and cost of the smallest type, {smallest}."
    ]
