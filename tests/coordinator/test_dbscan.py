from itertools import permutations, product

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from flocklet.coordinator import dbscan
from flocklet.coordinator.dbscan import DENSITIES, EPSILONS, Dbscan, cluster_centres, least_travel
from flocklet.coordinator.policy import coordinate
from flocklet.world.grid import Grid
from flocklet.world.records import CLOUDLET, DEVICE, cells_of
from flocklet.world.slot import Snapshot
from flocklet.world.spatial_index import build_index
from tests.reference.bridge import rules_on

GRID = Grid((0.0, 0.0, 0.0), 1.0, (0, 0, 0), (40, 40, 3))


def snapshot(cloudlets, devices, landed=(), radius=2):
    fleet = [(n, *cell, 99, n not in landed, radius, 2, 2) for n, cell in enumerate(cloudlets)]
    crowd = np.array([(n, *cell, 1, -1) for n, cell in enumerate(devices)], DEVICE)
    fleet = np.array(fleet, CLOUDLET)
    return Snapshot(
        1, fleet, build_index(fleet), crowd, build_index(crowd), crowd, crowd["served_by"]
    )


def moves(*arguments, safe=False, **more):
    policy = Dbscan(rules_on(GRID, safe=safe))
    return coordinate(policy, snapshot(*arguments, **more)).cells[:, :2].tolist()


def cross(x, y):
    return [(x + a, y + b, 0) for a, b in [(0, 0), (1, 0), (-1, 0), (0, 1), (0, -1)]]


def slow_centres(points, epsilon, density):
    """DBSCAN from its definition, device by device, in the order of their cells."""
    points = np.array(sorted(points.tolist()))
    near = cdist(points, points) <= epsilon
    core = near.sum(axis=1) >= max(round(density * near.sum() / len(points)), 1)
    free, clusters = set(range(len(points))), []
    for seed in np.flatnonzero(core):
        members, edge = set(), {seed} & free
        while edge:
            members, free = members | edge, free - edge
            edge = {other for one in edge if core[one] for other in free if near[one, other]}
        clusters += [sorted(members)] if members else []
    return [points[members].mean(axis=0) for members in sorted(clusters, key=len, reverse=True)]


def test_each_cloudlet_takes_the_centre_that_keeps_the_travel_least():
    # Nearest first would send the cloudlet at 12 to 10, and the other all the way to 20.
    assert moves([(12, 5, 0), (2, 5, 0)], cross(10, 5) + cross(20, 5)) == [[20, 5], [10, 5]]


def test_the_largest_clusters_get_the_cloudlets():
    assert moves([(4, 5, 0)], cross(5, 5) + [(30, 30, 0)] * 6) == [[30, 30]]


def test_spare_cloudlets_hover_and_landed_ones_take_no_cluster():
    fleet = [(9, 9, 0), (20, 20, 0), (40, 40, 0)]
    assert moves(fleet, [(10, 10, 0)] * 3, landed=[0]) == [[9, 9], [10, 10], [40, 40]]


def test_the_fleet_hovers_with_no_devices_or_no_cloudlet_in_the_air():
    assert moves([(3, 4, 0)], []) == moves([(3, 4, 0)], cross(9, 9), landed=[0]) == [[3, 4]]


def test_the_safe_rules_cut_the_move_to_a_step():
    assert moves([(0, 5, 0)], [(20, 5, 0)], safe=True) == [[2, 5]]


@pytest.mark.parametrize("seed", range(4))
def test_clusters_are_those_of_the_definition(seed):
    points = np.random.default_rng(seed).integers(0, (9, 9, 1 + seed % 2), (50, 3))
    cells, counts = np.unique(points, axis=0, return_counts=True)
    for epsilon, density in product((0.5, 1, 1.5, 2.1), (0, 1, 1.5, 9)):
        expected = np.reshape(slow_centres(points, epsilon, density), (-1, 3))
        np.testing.assert_allclose(cluster_centres(cells, counts, epsilon, density), expected)


@pytest.mark.parametrize("seed", range(4))
def test_the_choice_covers_as_much_as_the_best_of_all_parameters(seed):
    random = np.random.default_rng(seed)
    points, fleet = random.integers(0, (16, 16, 2), (40, 3)), random.integers(0, 4, (3, 3))

    def covered(cells):
        return (cdist(points, cells) <= 3).any(axis=1).sum()

    def placement(epsilon, density):
        centres = np.reshape(slow_centres(points, 3 * epsilon, density)[:3], (-1, 3))
        orders = map(list, permutations(range(3), len(centres)))
        rows = min(orders, key=lambda rows: np.linalg.norm(fleet[rows] - centres, axis=1).sum())
        cells = fleet.copy()
        cells[rows] = np.rint(centres)
        return cells

    best = max(covered(placement(*choice)) for choice in product(EPSILONS, DENSITIES))
    policy = Dbscan(rules_on(GRID, safe=False))
    assert covered(policy.decide(snapshot(fleet, points, radius=3))) == best


def test_a_large_crowd_tries_only_parameters_next_to_the_last(monkeypatch):
    monkeypatch.setattr(dbscan, "_MAX_CELLS_TO_TRY_ALL", 3)
    policy, world = Dbscan(rules_on(GRID, safe=False)), snapshot([(0, 0, 0)], cross(9, 9))
    policy.memory = (4, 1)
    assert (policy.decide(world) != cells_of(world.cloudlets)).any()
    assert policy.memory in [(3, 1), (4, 0), (4, 1), (4, 2)]


@pytest.mark.parametrize(("count", "shift"), [(700, 0), (300, 0), (700, 500), (0, 0)])
def test_a_large_fleet_is_matched_one_to_one_with_nearly_the_least_travel(count, shift):
    random = np.random.default_rng(0)
    cells = random.integers(0, (300, 300, 1), (700, 3))
    centres = random.uniform(0, (300, 300, 0), (count, 3)) + shift
    rows, distances = least_travel(centres, cells), cdist(centres, cells)
    assert len(set(rows)) == count
    least = distances[linear_sum_assignment(distances)].sum()
    assert distances[np.arange(count), rows].sum() <= 1.25 * least
