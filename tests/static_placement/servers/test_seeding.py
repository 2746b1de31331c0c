import numpy as np
import pytest
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist
from sklearn.cluster import kmeans_plusplus

from flocklet.static_placement.deadline import Deadline
from flocklet.static_placement.servers.problem import PROBLEM
from flocklet.static_placement.servers.seeding import LEAF, seed_centres, trials_for

NONE = np.empty(0, np.int64)


def city(count):
    return PROBLEM.generate(PROBLEM.parameters(stations=count), 0).stations.points


@pytest.mark.parametrize("count", [12, 33, 700])
def test_the_tree_chooses_what_measuring_every_station_would(count):
    points, k, rng = city(count), count // 3, np.random.default_rng(5)
    order = KDTree(points, LEAF).indices
    squared, expected = cdist(points[order], points, "sqeuclidean"), [3]
    while len(expected) < k:
        nearest = squared[:, expected].min(axis=1)
        drawn = order[np.searchsorted(nearest.cumsum(), rng.random(trials_for(k)) * nearest.sum())]
        after = np.minimum(nearest[:, None], squared[:, drawn]).sum(axis=0)
        expected.append(drawn[after.round(9).argmin()])
    assert seed_centres(points, np.array([3]), k, Deadline(), 5).tolist() == expected


def test_its_seeds_are_as_good_as_those_of_scikit_learn():
    points = city(4000)
    ours = points[seed_centres(points, NONE, 400, Deadline(), 0)]
    theirs = kmeans_plusplus(points, 400, random_state=0)[0]
    ours, theirs = ((KDTree(each).query(points)[0] ** 2).sum() for each in (ours, theirs))
    assert ours == pytest.approx(theirs, rel=0.03)


@pytest.mark.parametrize("seconds", [0, 60])
def test_there_are_enough_centres_with_no_time_or_with_stations_in_one_place(seconds):
    for points in (city(50), np.zeros((50, 3))):
        assert len(seed_centres(points, NONE, 20, Deadline(seconds), 0)) == 20
