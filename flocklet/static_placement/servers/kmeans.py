"""The K-means baseline of Wang et al., section 4.3."""

import numpy as np
from scipy.spatial import KDTree

from flocklet.runtime.arrays import Floats, Ints
from flocklet.static_placement.deadline import Deadline
from flocklet.static_placement.problem import Answer
from flocklet.static_placement.servers.instance import Instance, Parameters, Plan
from flocklet.static_placement.servers.medoids import medoids
from flocklet.static_placement.servers.seeding import seed_centres

MAX_ITERATIONS = 100
SEEDING_LIMIT = 20_000_000
"""Stations × servers up to which scikit-learn's k-means++ is quick. Past it, ours takes over."""


def kmeans(instance: Instance, _: Parameters, deadline: Deadline, seed: int) -> Answer[Plan]:
    """Cluster the stations, and put a server at the station nearest to each cluster's centre.

    The paper leaves servers at the centres, although its own model allows only stations. An open
    site is a centre that never moves.
    """
    stations = instance.stations
    if stations.distances is None:
        centres, finished = cluster(instance, deadline, seed)
        sites = _distinct_sites(instance, centres[len(stations.fixed.open) :])
    else:
        sites, finished = medoids(instance, stations.distances, MAX_ITERATIONS, deadline, seed)
    notes = [] if finished else ["The time limit stopped k-means before it converged."]
    return Answer(Plan(stations.assign_to_nearest(sites)), notes=notes)


def cluster(instance: Instance, deadline: Deadline, seed: int) -> tuple[Floats, bool]:
    """Return the (k, 3) centres of Lloyd's algorithm, and whether it ran to its end.

    scikit-learn's own loop cannot be given a time limit, and takes points × centres steps a round.
    """
    points, count, opened = instance.stations.points, instance.k, instance.stations.fixed.open
    if len(points) * count <= SEEDING_LIMIT and not len(opened):
        from sklearn.cluster import kmeans_plusplus

        centres = kmeans_plusplus(points, count, random_state=seed)[0]
    else:
        centres = points[seed_centres(points, opened, count, deadline, seed)]
    for _ in range(MAX_ITERATIONS):
        if deadline.passed():
            return centres, False
        labels = KDTree(centres).query(points)[1]
        sizes = np.bincount(labels, minlength=count)[:, None]
        sizes[: len(opened)] = 0
        sums = np.column_stack([np.bincount(labels, axis, count) for axis in points.T])
        previous, centres = centres, np.divide(sums, sizes, out=centres.copy(), where=sizes > 0)
        if np.array_equal(previous, centres):
            break
    return centres, True


def _distinct_sites(instance: Instance, centres: Floats) -> Ints:
    """Snap centres to stations. Where two meet, the spare server goes to the worst-served one."""
    points, free = instance.stations.points, instance.stations.free
    sites = instance.with_open(free[np.unique(KDTree(points[free]).query(centres)[1])])
    if len(sites) == instance.k:
        return sites
    unused = np.setdiff1d(free, sites)
    distances = KDTree(points[sites]).query(points[unused])[0]
    spare = unused[np.argsort(-distances, kind="stable")[: instance.k - len(sites)]]
    return np.concatenate([sites, spare])
