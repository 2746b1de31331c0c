"""K-means on a table of distances, where a centre can only be a station: k-medoids."""

import numpy as np

from flocklet.runtime.arrays import Floats, Ints
from flocklet.static_placement.deadline import Deadline
from flocklet.static_placement.servers.instance import Instance
from flocklet.static_placement.servers.seeding import trials_for


def medoids(
    instance: Instance, distances: Floats, iterations: int, deadline: Deadline, seed: int
) -> tuple[Ints, bool]:
    """Return the sites, and whether the search ran to its end.

    It starts from greedy k-means++. Then each site that is not fixed moves, again and again, to the
    member of its cluster from which the squared distances sum least.
    """
    stations, squared = instance.stations, distances**2
    sites = _seeds(instance, squared, np.random.default_rng(seed))
    for _ in range(iterations):
        if deadline.passed():
            return sites, False
        assignment, previous = stations.assign_to_nearest(sites), sites.copy()
        for slot in range(len(stations.fixed.open), len(sites)):
            members = np.flatnonzero(assignment == sites[slot])
            hosts = members[stations.allowed[members]]
            sites[slot] = hosts[squared[np.ix_(members, hosts)].sum(axis=0).argmin()]
        if np.array_equal(previous, sites):
            break
    return sites, True


def _seeds(instance: Instance, squared: Floats, rng: np.random.Generator) -> Ints:
    sites, free = instance.stations.fixed.open.tolist(), instance.stations.free
    nearest = squared[:, sites].min(axis=1, initial=squared.max())
    while len(sites) < instance.k:
        weights = nearest[free] if nearest[free].any() else np.ones(len(free))
        drawn = rng.choice(free, trials_for(instance.k), p=weights / weights.sum())
        after = np.minimum(nearest[:, None], squared[:, drawn])
        best = after.sum(axis=0).argmin()
        sites.append(drawn[best])
        nearest, free = after[:, best], free[free != drawn[best]]
    return np.array(sites, np.int64)
