"""Tiny instances, and their every plan by enumeration."""

import itertools
import math

import numpy as np

from flocklet.static_placement.cloudlets.instance import Instance, Inventory, Locations
from flocklet.static_placement.cloudlets.problem import PROBLEM
from flocklet.static_placement.solving import run_method


def build(devices, demand, points, types, **rest):
    """Each type is (count, capacity, radius, cost), the last for all points or for each."""
    count, capacity, radius, cost = zip(*types, strict=True)
    inventory = Inventory(
        [f"t{kind}" for kind in range(len(types))],
        [[f"t{kind}-{index}" for index in range(n)] for kind, n in enumerate(count)],
        np.array(capacity, float).reshape(len(types), -1),
        np.array(radius, float),
        np.array([np.broadcast_to(each, len(points)) for each in cost], float),
    )
    demand = np.array(demand, float).reshape(len(devices), -1)
    places = [Locations(range(len(each)), np.array(each, float)) for each in (devices, points)]
    return Instance(places[0], demand, places[1], inventory, "ab"[: demand.shape[1]], **rest)


def random_instance(seed, **rest):
    """Five devices and three points. Odd seeds have fractions and latencies of their own."""
    random = np.random.default_rng(seed)
    grain = 0.1 if seed % 2 else 1
    types = [
        (random.integers(1, 3), random.integers(3, 7, 2) * size * grain, radius, cost * grain)
        for size, radius, cost in [
            (1, 3, random.integers(3, 8, 3)),
            (2, 4, random.integers(6, 14, 3)),
        ]
    ]
    devices, points = random.integers(0, 6, (5, 2)), random.integers(0, 6, (3, 2))
    latencies = random.uniform(0, 9, (5, 3)) if seed % 2 else None
    demand = random.integers(1, 6, (5, 2)) * grain
    return build(devices, demand, points, types, latencies=latencies, **rest)


def outcomes(instance):
    """Return the set of (unserved, cost, latency) of every plan that keeps the constraints."""
    inventory, found = instance.inventory, set()
    devices, points = instance.devices.coordinates, instance.points.coordinates
    distance = [[math.dist(device, point) for point in points] for device in devices]
    latency = distance if instance.latencies is None else instance.latencies
    choices = [*range(len(points)), *[None] * instance.allow_partial]
    for serving in itertools.product(choices, repeat=len(devices)):
        used, able = sorted({*serving, *instance.fixed.open} - {None}), []
        if set(used) & set(instance.fixed.forbidden):
            continue
        for point in used:
            members = [device for device, home in enumerate(serving) if home == point]
            holds = (instance.demand[members].sum(axis=0) <= inventory.capacity + 1e-12).all(axis=1)
            farthest = max((distance[device][point] for device in members), default=0)
            able.append(np.flatnonzero(holds & (farthest <= inventory.radius)).tolist())
        delay = sum(
            latency[device][home] for device, home in enumerate(serving) if home is not None
        )
        for types in itertools.product(*able):
            if all(types.count(kind) <= len(inventory.members[kind]) for kind in types):
                cost = sum(inventory.cost[each] for each in zip(types, used, strict=True))
                found.add((serving.count(None), round(cost, 9), round(delay, 9)))
    return found


def solve(instance, method, time_limit=math.inf, seed=0, **settings):
    parameters = PROBLEM.parameters(**settings)
    return run_method(PROBLEM, instance, parameters, method, time_limit, seed).result


def pair(objectives):
    return round(objectives["cost"], 9), round(objectives["latency"], 9)
