"""The Top-K and random baselines of Wang et al., section 4.3."""

import numpy as np

from flocklet.static_placement.deadline import Deadline
from flocklet.static_placement.problem import Answer
from flocklet.static_placement.servers.instance import Instance, Parameters, Plan


def topk(instance: Instance, _: Parameters, deadline: Deadline, seed: int) -> Answer[Plan]:
    """Put the servers at the busiest stations, and give each station its nearest server.

    The seed breaks ties, so that equal workloads do not favour the head of the table.
    """
    stations = instance.stations
    ties = np.random.default_rng(seed).permutation(len(stations))
    free = stations.free
    sites = instance.with_open(free[np.lexsort((ties[free], -stations.workloads[free]))])
    return Answer(Plan(stations.assign_to_nearest(sites)))


def random(instance: Instance, _: Parameters, deadline: Deadline, seed: int) -> Answer[Plan]:
    """Put the servers at random stations, and give each station its nearest server."""
    stations, rng = instance.stations, np.random.default_rng(seed)
    sites = instance.with_open(rng.choice(stations.free, instance.to_choose, replace=False))
    return Answer(Plan(stations.assign_to_nearest(sites)))
