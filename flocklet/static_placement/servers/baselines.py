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
    sites = np.lexsort((ties, -stations.workloads))[: instance.k]
    return Answer(Plan(stations.assign_to_nearest(sites)))


def random(instance: Instance, _: Parameters, deadline: Deadline, seed: int) -> Answer[Plan]:
    """Put the servers at random stations, and give each station its nearest server."""
    sites = np.random.default_rng(seed).choice(len(instance.stations), instance.k, replace=False)
    return Answer(Plan(instance.stations.assign_to_nearest(sites)))
