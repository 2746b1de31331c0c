"""The device–point pairs that some cloudlet could serve. No method needs any other pair."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from flocklet.runtime.arrays import Bools, Floats, Ints
from flocklet.runtime.errors import InputError
from flocklet.static_placement.cloudlets.instance import NONE, SLACK, Instance, Plan

MAX_LINKS = 20_000_000
PAIRS_AT_ONCE = 200_000

_Pairs = tuple[Ints, Ints, Floats]
"""Devices, points and their distances."""


class Score(NamedTuple):
    """What methods compare plans by. Less is better, in this order."""

    unserved: int
    cost: float
    latency: float


@dataclass(frozen=True)
class Links:
    """An instance as a sparse graph. Its arrays are (links,), sorted by device and then point."""

    instance: Instance
    device: Ints
    point: Ints
    distance: Floats
    latency: Floats
    demand: Floats
    """(devices, resources) scaled to about 1, without resources that repeat another."""
    capacity: Floats
    """(types, resources) in the same units."""

    @property
    def reachable(self) -> Bools:
        """(devices,) whether the device has a link."""
        return np.bincount(self.device, minlength=len(self.demand)) > 0

    def nearest(self) -> Floats:
        """Return each device's least latency, which is infinite if it has no link."""
        least = np.full(len(self.demand), np.inf)
        np.minimum.at(least, self.device, self.latency)
        return least

    def by_point(self) -> tuple[Ints, Ints]:
        """Return where each point's links start, (points + 1,), in the order that is returned."""
        points = len(self.instance.points)
        # Short integers are sorted in linear time.
        order = np.argsort(self.point.astype(np.min_scalar_type(points)), kind="stable")
        return np.r_[0, np.bincount(self.point, minlength=points).cumsum()], order

    def only(self, kept: Bools) -> "Links":
        """Return some of the links."""
        device, point, distance = self.device[kept], self.point[kept], self.distance[kept]
        return replace(
            self, device=device, point=point, distance=distance, latency=self.latency[kept]
        )

    def usable(self, kind: int) -> Bools:
        """Tell which links one type could serve, by its radius and its capacity."""
        fits = (self.demand <= self.capacity[kind] * SLACK).all(axis=1)
        in_range = self.distance <= self.instance.inventory.radius[kind] * SLACK
        usable: Bools = in_range & fits[self.device]
        return usable

    def score(self, plan: Plan) -> Score:
        """Measure a plan that has no upgrades."""
        opened, served = np.flatnonzero(plan.types != NONE), np.flatnonzero(plan.serving != NONE)
        cost = self.instance.inventory.cost[plan.types[opened], opened].sum()
        latency = self.instance.latency(served, plan.serving[served]).sum()
        # Rounded, or the order of a sum would decide between two plans of the same cost.
        return Score(len(plan.serving) - len(served), float(f"{cost:.12g}"), float(latency))


def find_links(instance: Instance) -> Links:
    """Pair each device with the points from which a cloudlet that can hold it would reach it."""
    inventory = instance.inventory
    demand, capacity = _distinct_resources(instance.demand, inventory.capacity)
    reach = np.full(len(demand), -1.0)
    for room, radius in zip(capacity, inventory.radius, strict=True):
        fits = (demand <= room * SLACK).all(axis=1)
        reach[fits] = np.maximum(reach[fits], radius * SLACK)
    device, point, distance = _near_pairs(instance, reach) or _all_pairs(instance, reach)
    same = instance.latencies is None and not instance.round_latency
    latency = distance if same else instance.latency(device, point)
    return Links(instance, device, point, distance, latency, demand, capacity)


def _near_pairs(instance: Instance, reach: Floats) -> _Pairs | None:
    """Find the pairs in range with a tree. Return None where trying every pair is quicker."""
    if instance.distances is not None:
        return None
    devices, points = (KDTree(instance.in_space(x)) for x in (instance.devices, instance.points))
    farthest, pairs = max(reach.max(), 0) * SLACK, devices.n * points.n
    if pairs > PAIRS_AT_ONCE:
        _check_size(count := devices.count_neighbors(points, farthest))
        if count > pairs / 5:
            return None
    near = devices.sparse_distance_matrix(points, farthest, output_type="ndarray")
    device, point = np.divmod(np.sort(near["i"] * points.n + near["j"]), points.n)
    distance = instance.distance(device, point)
    kept = distance <= reach[device]
    return device[kept], point[kept], distance[kept]


def _all_pairs(instance: Instance, reach: Floats) -> _Pairs:
    """Try every pair, for a few devices at a time."""
    devices, points = np.arange(len(instance.devices)), np.arange(len(instance.points))
    most, count = min(len(devices) * len(points), MAX_LINKS), 0
    device, point, distance = np.empty(most, np.int64), np.empty(most, np.int64), np.empty(most)
    for rows in np.array_split(devices, 1 + len(devices) * len(points) // PAIRS_AT_ONCE):
        table = instance.distance(rows[:, None], points)
        kept = table <= reach[rows, None]
        found = slice(count, count := count + int(np.count_nonzero(kept)))
        _check_size(count)
        device[found], distance[found] = rows.repeat(kept.sum(axis=1)), table[kept]
        point[found] = np.broadcast_to(points, kept.shape)[kept]
    return device[:count], point[:count], distance[:count]


def _check_size(links: int) -> None:
    if links > MAX_LINKS:
        raise InputError(
            f"More than {MAX_LINKS:,} pairs of a device and a point are in range, which is the "
            "limit. Use fewer candidate points, or merge nearby devices."
        )


def _distinct_resources(demand: Floats, capacity: Floats) -> tuple[Floats, Floats]:
    """Drop capacity that no devices could fill, and scale so that tolerances suit any unit."""
    capacity = np.minimum(capacity, demand.sum(axis=0))
    for resource, column in enumerate(demand.T):
        if column.any() and column.max() < 2**53 and (column % 1 == 0).all():
            grain = np.gcd.reduce(column.astype(np.int64))
            capacity[:, resource] = capacity[:, resource] * SLACK // grain * grain
    unit = 2.0 ** np.frexp(demand.mean(axis=0))[1]  # Dividing by a power of two is exact.
    columns = (np.vstack([demand, capacity]) / unit).T.tolist()
    both = np.ascontiguousarray(np.array(sorted(set(map(tuple, columns)))).T)
    return both[: len(demand)], both[len(demand) :]
