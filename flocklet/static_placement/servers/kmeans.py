"""The K-means baseline of Wang et al., section 4.3."""

import numpy as np
from scipy.spatial import KDTree

from flocklet.arrays import Floats, Ints
from flocklet.static_placement.deadline import Deadline
from flocklet.static_placement.problem import Answer
from flocklet.static_placement.servers.instance import Instance, Parameters, Plan

MAX_ITERATIONS = 100
SEEDING_LIMIT = 20_000_000
"""Stations × servers, with which the time of k-means++ grows. Past it, seeds are random."""


def kmeans(instance: Instance, _: Parameters, deadline: Deadline, seed: int) -> Answer[Plan]:
    """Cluster the stations, and put a server at the station nearest to each cluster's centre.

    The paper leaves servers at the centres, although its own model allows only stations.
    """
    stations = instance.stations
    centres, finished = cluster(stations.points, instance.k, deadline, seed)
    sites = _distinct_sites(stations.points, centres)
    notes = [] if finished else ["The time limit stopped k-means before it converged."]
    return Answer(Plan(stations.assign_to_nearest(sites)), notes=notes)


def cluster(points: Floats, count: int, deadline: Deadline, seed: int) -> tuple[Floats, bool]:
    """Return the (count, 3) centres of Lloyd's algorithm, and whether it ran to its end.

    scikit-learn's own loop cannot be given a time limit, and takes points × centres steps a round.
    """
    if len(points) * count <= SEEDING_LIMIT:
        from sklearn.cluster import kmeans_plusplus

        centres = kmeans_plusplus(points, count, random_state=seed)[0]
    else:
        centres = np.random.default_rng(seed).choice(points, count, replace=False)
    for _ in range(MAX_ITERATIONS):
        if deadline.passed():
            return centres, False
        labels = KDTree(centres).query(points)[1]
        sizes = np.bincount(labels, minlength=count)[:, None]
        sums = np.column_stack([np.bincount(labels, axis, count) for axis in points.T])
        previous, centres = centres, np.divide(sums, sizes, out=centres.copy(), where=sizes > 0)
        if np.array_equal(previous, centres):
            break
    return centres, True


def _distinct_sites(points: Floats, centres: Floats) -> Ints:
    """Snap centres to stations. Where two meet, the spare server goes to the worst-served one."""
    sites = np.unique(KDTree(points).query(centres)[1])
    distances = KDTree(points[sites]).query(points)[0]
    distances[sites] = -1
    spare = np.argsort(-distances, kind="stable")[: len(centres) - len(sites)]
    return np.concatenate([sites, spare])
