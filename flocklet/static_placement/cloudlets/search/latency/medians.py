"""Recognise a p-median problem, and restart the local search that suits it."""

import numpy as np

from flocklet.runtime.arrays import Floats
from flocklet.static_placement.cloudlets.instance import NONE, SLACK, Plan
from flocklet.static_placement.cloudlets.links import Links
from flocklet.static_placement.cloudlets.search.latency.interchange import Interchange
from flocklet.static_placement.cloudlets.search.latency.local_search import (
    LocalSearch,
    suits_local_search,
)
from flocklet.static_placement.deadline import Deadline


class MedianSearch:
    """Places `medians` cloudlets of one type, wherever they serve best."""

    def __init__(self, links: Links, medians: int, seed: int) -> None:
        self.links, self.medians, self._random = links, medians, np.random.default_rng(seed)
        self.capacitated = _can_fill(links)
        self._search = LocalSearch(links, medians, seed) if self.capacitated else Interchange(links)

    def restart(self, best: Plan, hint: Floats | float, deadline: Deadline) -> Plan | None:
        """Search from random points that lean to `best`, and to those with a high `hint`."""
        points, random = len(best.types), self._random
        liking = hint + random.uniform(0.05, 0.6) * random.random(points)
        liking += random.choice([0, 0.3]) * (best.types != NONE)
        liking[self.links.instance.fixed.open] = np.inf
        return self._search.improve(np.argsort(-liking, kind="stable")[: self.medians], deadline)


def count_medians(links: Links, budget: float) -> int:
    """Return p if any p points are within the budget, no more are, and a search suits. Else 0."""
    inventory = links.instance.inventory
    if len(inventory.names) > 1 or not links.reachable.all():
        return 0
    cost = np.sort(inventory.cost[0])
    medians = int((cost[: inventory.count[0]].cumsum() <= budget * SLACK).sum())
    if medians < max(len(links.instance.fixed.open), 1) or cost[-medians:].sum() > budget * SLACK:
        return 0
    return medians if not _can_fill(links) or suits_local_search(links, medians) else 0


def _can_fill(links: Links) -> bool:
    return any(
        np.bincount(links.point, demand[links.device]).max() > capacity * SLACK
        for demand, capacity in zip(links.demand.T, links.capacity[0], strict=True)
    )
