"""Largest gain first: the greedy rule for maximum coverage.

After Nemhauser, Wolsey and Fisher, "An analysis of approximations for maximizing submodular set
functions" (1978). Their guarantee does not carry over to capacities and steps.
"""

import heapq

import numpy as np
from scipy.spatial import KDTree

from flocklet.coordinator.matching import least_travel
from flocklet.coordinator.policy import CentralPolicy
from flocklet.runtime.arrays import Ints
from flocklet.world.records import cells_of
from flocklet.world.slot import Snapshot


class Greedy(CentralPolicy):
    """Choose sites anew in every slot, and match cloudlets to them by least travel."""

    def decide(self, snapshot: Snapshot) -> Ints:
        """Plan for cloudlets of the mean radius and capacity. Any that gets no site hovers."""
        fleet, devices = snapshot.cloudlets, snapshot.devices
        cells, flying = cells_of(fleet), np.flatnonzero(fleet["active"])
        if len(flying) and len(devices):
            radius, capacity = (fleet[name][flying].mean() for name in ("radius", "capacity"))
            sites = greedy_sites(
                cells_of(devices), devices["demand"], len(flying), radius, capacity
            )
            cells[flying[least_travel(sites.astype(np.float64), cells[flying])]] = sites
        return cells


def greedy_sites(points: Ints, demand: Ints, most: int, radius: float, capacity: float) -> Ints:
    """Again and again, take the occupied cell that has most of the remaining devices in range.

    It serves the closest of them, until one does not fit. Ties go to the least cell.
    """
    tree, sites = KDTree(points), np.unique(points, axis=0)
    left, chosen = np.ones(len(points), np.bool_), list[int]()
    counts = tree.query_ball_point(sites, radius, return_length=True)
    # A gain only falls, so an old one is a bound and few need working out again.
    queue = sorted(zip((-counts).tolist(), range(len(sites)), strict=True))
    while queue and len(chosen) < most:
        site = heapq.heappop(queue)[1]
        near = np.array(tree.query_ball_point(sites[site], radius, return_sorted=True))
        near = near[left[near]]
        if len(near) and (not queue or (-len(near), site) < queue[0]):
            near = near[np.argsort(((points[near] - sites[site]) ** 2).sum(axis=1), kind="stable")]
            left[near[demand[near].cumsum() <= capacity]] = False
            chosen.append(site)
        if len(near):
            heapq.heappush(queue, (-len(near), site))
    return sites[chosen]
