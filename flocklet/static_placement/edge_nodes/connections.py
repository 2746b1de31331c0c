"""Which stations can reach which, worked out as needed so that no matrix of pairs is held."""

from collections.abc import Callable

import numpy as np

from flocklet.runtime.arrays import Floats, Ints
from flocklet.runtime.compiled import kernel
from flocklet.static_placement.deadline import Deadline
from flocklet.static_placement.edge_nodes.delays import (
    cost,
    reach_km,
    with_fewest_servers,
    with_own_nodes,
)
from flocklet.static_placement.edge_nodes.instance import Instance, Parameters, Plan
from flocklet.static_placement.problem import Answer
from flocklet.static_placement.stations.groups import NOBODY

PAIRS_BETWEEN_CHECKS = 20_000_000
STOPPED = "The time limit cut the building of nodes short, so the result may not repeat."
SHARES = tuple(sorted((step / 20 for step in range(1, 20)), key=lambda share: abs(share - 0.4)))
"""The likeliest first, in case time runs out."""


class Connections:
    """A station is connected to each site to which it can transmit in its share of the threshold.

    Stations are numbered here by their place along the widest axis, so that those within reach of
    one lie in a short run.
    """

    def __init__(self, instance: Instance, share: float) -> None:
        self._instance = instance
        stations = instance.stations
        points, count = stations.points, len(stations)
        axes = np.argsort(-points.std(axis=0), kind="stable")
        self._order = np.argsort(points[:, axes[0]], kind="stable")
        self._axes = np.ascontiguousarray(points[self._order][:, axes].T)
        reach = reach_km(instance, share * instance.model.threshold)
        self._reach = stations.chord_km(reach)[self._order]
        self._table = None
        if stations.distances is not None:
            self._table = (stations.distances <= reach[:, None])[np.ix_(self._order, self._order)]
        self._open = stations.fixed.is_open(count)[self._order]
        self.allowed = stations.allowed[self._order]
        self.nodes = np.full(count, NOBODY)
        """(stations,) The node of each station that has one so far."""

    def add_counts(self, counts: Ints, stations: Ints, step: int, deadline: Deadline) -> None:
        """Add `step` to the count of every site, once for each of `stations` connected to it."""
        if self._table is not None:
            counts += step * self._table[stations].sum(axis=0)
            return
        batch = 1 + PAIRS_BETWEEN_CHECKS // len(counts)
        for start in range(0, len(stations), batch):
            if not deadline.passed():
                _add_counts(self._axes, self._reach, stations[start : start + batch], step, counts)

    def cover(self, choose: Callable[[Ints], int], deadline: Deadline) -> Ints:
        """Build nodes, each taking every free station connected to it; return the assignment.

        The open sites come first. Then `choose` is given the stations taken since its last call,
        and returns a free station that is allowed. Stations that are still free at the end, or at
        the deadline, get nodes of their own.
        """
        free, opened = np.flatnonzero(~self._open), np.flatnonzero(self._open)
        self.nodes[opened] = opened
        for site in opened.tolist():
            if not deadline.passed():
                free, _ = self._build(site, free)
        taken, choices = np.flatnonzero(self.nodes != NOBODY), np.count_nonzero(self.allowed[free])
        while choices and not deadline.passed():
            free, taken = self._build(choose(taken), free)
            choices -= np.count_nonzero(self.allowed[taken])
        assignment = np.full_like(self.nodes, NOBODY)
        assignment[self._order] = np.where(self.nodes == NOBODY, NOBODY, self._order[self.nodes])
        return with_own_nodes(self._instance, assignment, assignment == NOBODY)

    def _build(self, site: int, free: Ints) -> tuple[Ints, Ints]:
        """Build a node, and return the stations that stay free and those that it takes."""
        if self._table is None:
            free, taken = _claim(self._axes, self._reach, free, site)
        else:
            free, taken = free[~self._table[free, site]], free[self._table[free, site]]
        self.nodes[taken] = site
        return free, taken


def at_best_share(
    build: Callable[[Connections], Ints],
    instance: Instance,
    parameters: Parameters,
    deadline: Deadline,
) -> Answer[Plan]:
    """Build on the connections of the share that is set, or else of the one that costs least.

    The paper does not say how much of the threshold transmission may take. Any fixed share would
    handicap its methods on some inputs.
    """
    given = parameters.transmission_share
    best, least, notes = None, np.inf, []
    for share in SHARES if given is None else (given,):
        plan = with_fewest_servers(instance, build(Connections(instance, share)))
        if cost(instance, plan) < least:
            best, least = plan, cost(instance, plan)
            notes = [] if given else [f"The cheapest transmission_share tried was {share}."]
        if deadline.passed():
            notes.append(STOPPED)
            break
    return Answer(best, notes=notes)


@kernel
def _add_counts(axes: Floats, reach: Floats, stations: Ints, step: int, counts: Ints) -> None:
    for station in stations:
        x, y, z, radius = axes[0, station], axes[1, station], axes[2, station], reach[station]
        first = np.searchsorted(axes[0], x - radius)
        end = np.searchsorted(axes[0], x + radius, side="right")
        xs, ys, zs = axes[0, first:end], axes[1, first:end], axes[2, first:end]
        run = counts[first:end]
        for site in range(len(run)):
            squared = (xs[site] - x) ** 2 + (ys[site] - y) ** 2 + (zs[site] - z) ** 2
            run[site] += step * (squared <= radius**2)


@kernel
def _claim(axes: Floats, reach: Floats, free: Ints, site: int) -> tuple[Ints, Ints]:
    """Split the free stations into those that cannot reach the site and those that can."""
    taken, kept, claimed = np.empty_like(free), 0, 0
    x, y, z = axes[0, site], axes[1, site], axes[2, site]
    for each in free:
        squared = (axes[0, each] - x) ** 2 + (axes[1, each] - y) ** 2 + (axes[2, each] - z) ** 2
        if squared <= reach[each] ** 2:
            taken[claimed] = each
            claimed += 1
        else:
            free[kept] = each
            kept += 1
    return free[:kept], taken[:claimed]
