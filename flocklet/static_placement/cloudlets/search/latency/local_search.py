"""Iterated local search, for cloudlets that are alike: a capacitated p-median problem.

A step moves one cloudlet. Devices then move and swap, and cloudlets follow their devices, until
nothing gains. A worse result is kept with the odds of simulated annealing. The penalty for
overloads adapts, so that the search stays on the edge of what fits.
"""

import numpy as np

from flocklet.runtime.arrays import Ints
from flocklet.static_placement.cloudlets.instance import NONE, SLACK, Plan
from flocklet.static_placement.cloudlets.links import Links
from flocklet.static_placement.cloudlets.search.latency.descent import (
    CLOUDLET,
    DEVICE,
    Records,
    iterate,
)
from flocklet.static_placement.cloudlets.search.schedule import schedule
from flocklet.static_placement.deadline import Deadline

MAX_PAIRS = 2_000_000
"""Devices × points. The search keeps tables of this size."""
MAX_WORK = 20_000_000
"""In one compiled call, so that the deadline and Ctrl-C are checked often."""
OUT_OF_RANGE = 1e6


def suits_local_search(links: Links, medians: int) -> bool:
    """Tell whether the tables are small enough, and a step is short enough."""
    pairs = len(links.demand) * len(links.instance.points)
    return pairs <= MAX_PAIRS and _step_work(len(links.demand), medians) <= MAX_WORK / 10


def _step_work(devices: int, medians: int) -> float:
    """Each device of a cloudlet that moves is tried against each other of it, and all the rest."""
    return devices * (devices / medians) ** 2


class LocalSearch:
    """Places `medians` cloudlets of one type. Latency and demand are scaled to about 1."""

    def __init__(self, links: Links, medians: int, seed: int) -> None:
        self.links, self.random, self._weight = links, np.random.default_rng(seed), 3.0
        devices, points = len(links.demand), len(links.instance.points)
        latency = np.full((devices, points), np.inf)
        latency[links.device, links.point] = links.latency - links.nearest()[links.device]
        self._nearest = np.argsort(latency, axis=1, kind="stable")
        # The unit is what a device loses by going to another cloudlet nearby.
        others = self._nearest[:, min(2 * points // medians, points - 1)]
        losses = latency[np.arange(devices), others]
        unit = np.where(np.isfinite(losses), losses, 0).mean() or links.latency.max() or 1.0
        self._latency = np.zeros((points, devices + medians))
        self._latency[:, :devices] = np.minimum(latency / unit, OUT_OF_RANGE).T
        mean = np.where(links.demand.any(axis=0), links.demand.mean(axis=0), 1.0)
        # Half of `SLACK` absorbs the rounding of running sums, and the rest is a margin.
        self._demand, self._capacity = links.demand / mean, links.capacity * (1 + SLACK) / 2 / mean

    def improve(self, sites: Ints, deadline: Deadline) -> Plan | None:
        """Cool down once from cloudlets at these points. Return the best plan that fits, if any."""
        real, fixed = len(self._demand), self.links.instance.fixed.open
        devices, cloudlets = np.zeros(real + len(sites), DEVICE), np.zeros(len(sites), CLOUDLET)
        cloudlets["point"], cloudlets["fixed"] = sites, np.isin(sites, fixed)
        devices["cloudlet"] = np.r_[self._latency[sites, :real].argmin(axis=0), : len(sites)]
        blank = np.zeros((2 * len(sites), self._demand.shape[1]))
        amounts = np.ascontiguousarray(np.r_[self._demand, blank, self._capacity])
        count, least = min(int(MAX_WORK / _step_work(real, len(sites))), 50), OUT_OF_RANGE
        for progress in schedule(1 + 200 * len(sites) // count, deadline):
            steps = self._steps(count, 0.3 * 0.13**progress)
            least, fitting = iterate(
                self._latency, amounts, devices, cloudlets, steps, self._weight, least
            )
            factor = 1.25 if fitting < 0.4 * len(steps) else 0.85
            self._weight = min(max(self._weight * factor, 0.01), 1e4)
        if least == OUT_OF_RANGE:
            return None
        types = np.full(len(self._latency), NONE)
        types[cloudlets["best"]] = 0
        return Plan(types, cloudlets["best"][devices["best"][:real]]).without_idle(fixed)

    def _steps(self, count: int, temperature: float) -> Records:
        """Draw devices and points: most near their device, and the others near any device."""
        random, (devices, points) = self.random, self._nearest.shape
        steps = np.zeros(count, [("device", "i8"), ("point", "i8"), ("max_loss", "f8")])
        steps["device"], other = random.integers(devices, size=(2, count))
        near = np.where(random.random(count) < 0.3, other, steps["device"])
        steps["point"] = self._nearest[near, ((points + 1) ** random.random(count)).astype(int) - 1]
        steps["max_loss"] = random.exponential(temperature, count)
        return steps
