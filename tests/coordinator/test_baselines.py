from itertools import permutations
from math import dist

import numpy as np
import pytest

from flocklet.coordinator.greedy import Greedy
from flocklet.coordinator.kmeans import KMeans, cluster
from flocklet.world.slot import Snapshot
from flocklet.world.spatial_index import build_index
from tests.reference import baselines
from tests.reference.bridge import cells, cloudlet_records, device_records, grid_to, rules_on
from tests.reference.worlds import random_scene

HIGH = (400, 400, 3)


def targets(policy, fleet, devices):
    records, crowd = cloudlet_records(fleet), device_records(devices)
    now = Snapshot(
        1, records, build_index(records), crowd, build_index(crowd), crowd, crowd["served_by"]
    )
    return cells(policy(rules_on(grid_to(HIGH))).decide(now))


def assert_matched_by_least_travel(fleet, got, sites):
    flying = [each for each in fleet if each.active]
    assert all(got[each.id] == each.cell for each in fleet if not each.active)
    options = (list(zip(order, sites, strict=True)) for order in permutations(flying, len(sites)))
    travel = {
        tuple(sorted((each.id, tuple(map(round, site))) for each, site in pairs)): sum(
            dist(each.cell, site) for each, site in pairs
        )
        for pairs in options
    }
    best = [dict(plan) for plan, cost in travel.items() if cost < min(travel.values()) + 1e-9]
    assert got in [[plan.get(each.id, each.cell) for each in fleet] for plan in best]


@pytest.mark.parametrize("seed", range(25))
def test_greedy_flies_to_the_references_sites(seed):
    fleet, devices = random_scene(seed, (9, 9, seed % 2), 5, 3 * seed + 1)
    flying = [each for each in fleet if each.active]
    radius, capacity = np.mean([(each.radius, each.capacity) for each in flying], axis=0)
    sites = baselines.greedy_sites(devices, len(flying), radius, capacity)
    assert_matched_by_least_travel(fleet, targets(Greedy, fleet, devices), sites)


@pytest.mark.parametrize("seed", range(25))
def test_kmeans_flies_to_the_references_centres(seed):
    fleet, devices = random_scene(seed, (90, 90, 1), 5, 8 + 2 * seed)
    start = [each.cell for each in fleet if each.active]
    centres = baselines.kmeans_centres([device.cell for device in devices], start)
    assert_matched_by_least_travel(fleet, targets(KMeans, fleet, devices), centres)


def test_a_centre_with_no_points_moves_to_the_worst_served():
    points = np.outer([0, 1, 2, 30], [1, 0, 0])
    assert cluster(points, np.outer([1.0, -50], [1, 0, 0]), 10)[:, 0].tolist() == [1, 30]
