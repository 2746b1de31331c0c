"""Instances with no file: a seeded town, or the first slot of a simulation."""

import math

import numpy as np
from scipy.spatial import KDTree

from flocklet.static_placement.cloudlets.fixed_points import with_fixed_points
from flocklet.static_placement.cloudlets.instance import Instance, Inventory, Locations, Parameters
from flocklet.static_placement.snapshot import Snapshot

SIZES = ("small", "medium", "large")


def generate(parameters: Parameters, seed: int) -> Instance:
    """Make a town in metres, in the proportions of Bhatta's New York instances (section 4.3.1).

    Most devices gather round a few centres, and candidate points are drawn like devices. Demands
    are 5 to 20. Sizes are as 1 : 2 : 3 and their counts as 1 : 2 : 1, with half as much capacity
    again as is demanded. A medium cloudlet can reach the remotest device.
    """
    random, devices = np.random.default_rng(seed), parameters.devices
    points, side = parameters.points or math.ceil(devices / 8), 100 * math.sqrt(devices)
    centres = random.uniform(0.1 * side, 0.9 * side, (math.ceil(devices / 40), 2))
    gathered = random.choice(centres, devices + points) + random.normal(
        0, 150, (devices + points, 2)
    )
    scattered = random.uniform(0, side, gathered.shape)
    places = np.where(random.random((len(gathered), 1)) < 0.7, gathered, scattered).round(1)
    demand = random.integers(5, 21, (devices, 1)).astype(np.float64)
    count = np.array([1, 2, 1]) * max(round(0.75 * points / 4), 1)
    size = np.arange(1, 4)
    capacity = size * max(math.ceil(0.75 * demand.sum() / min(count.sum(), points)), 20)
    remotest = KDTree(places[devices:]).query(places[:devices])[0].max()
    radius = np.ceil(np.array([0.6, 1.0, 1.5]) * max(remotest, side / math.sqrt(points)))
    cost = (20 + 3 * capacity)[:, None] + random.choice([0.0, 5.0, 20.0], points)
    members = np.split(np.arange(1, count.sum() + 1), count.cumsum()[:-1])
    town = Instance(
        Locations(range(1, devices + 1), places[:devices]),
        demand,
        Locations(range(1, points + 1), places[devices:]),
        Inventory(SIZES, [ids.tolist() for ids in members], capacity[:, None] * 1.0, radius, cost),
        in_metres=True,
        **parameters.rules(),
    )
    return with_fixed_points(town, parameters)


def from_snapshot(snapshot: Snapshot) -> tuple[Instance, Parameters]:
    """Offer the fleet, at a cost equal to its capacity, on the cells that hold devices.

    For each radius the fleet is cut into three sizes, each with its members' least capacity, so
    that any plan holds for the real cloudlets. Their ids are their indices in the fleet.
    """
    cells = np.unique(snapshot.positions, axis=0)
    most = max(200, 4 * len(snapshot.capacity))
    cells = cells[np.sort(np.random.default_rng(0).permutation(len(cells))[:most])]
    by_capacity = np.argsort(snapshot.capacity, kind="stable")
    members = []
    for radius in np.unique(snapshot.radius):
        alike = by_capacity[snapshot.radius[by_capacity] == radius]
        members += np.array_split(alike, min(len(np.unique(snapshot.capacity[alike])), len(SIZES)))
    least = [ids[0] for ids in members]
    capacity = snapshot.capacity[least].astype(np.float64)[:, None]
    inventory = Inventory(
        [str(amount) for amount in snapshot.capacity[least]],
        [ids[::-1].tolist() for ids in members],
        capacity,
        snapshot.radius[least],
        np.repeat(capacity, len(cells), axis=1),
    )
    parameters = Parameters(allow_partial=True, node_limit=1, refine=False, generations=50)
    devices = Locations(range(len(snapshot.demand)), snapshot.positions)
    demand, points = (
        snapshot.demand[:, None].astype(np.float64),
        Locations(range(len(cells)), cells),
    )
    return Instance(devices, demand, points, inventory, **parameters.rules()), parameters
