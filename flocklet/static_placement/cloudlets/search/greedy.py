"""Complete a plan in one pass, for when annealing has too little time to serve every device."""

import numpy as np

from flocklet.static_placement.cloudlets.instance import NONE, SLACK, Plan
from flocklet.static_placement.cloudlets.links import Links
from flocklet.static_placement.deadline import Deadline

TRIALS = 20
"""How many devices another may try to displace."""


def complete(links: Links, plan: Plan, deadline: Deadline) -> Plan:
    """Serve the unserved devices, those with the fewest links first, as far as that is possible.

    A device joins the nearest cloudlet with room. If there is none, a cloudlet is placed or
    enlarged where that serves the most waiting demand for its cost, and is filled. Failing that,
    the device takes the place of one that can go elsewhere.
    """
    greedy = _Greedy(links, plan)
    for device in np.argsort(np.diff(greedy.starts), kind="stable").tolist():
        if greedy.serving[device] == NONE and not (greedy.join(device) or greedy.enlarge(device)):
            greedy.displace(device)
        if deadline.passed():
            break
    return Plan(greedy.types, greedy.serving)


class _Greedy:
    """The plan so far. The last type is "no cloudlet", so that `NONE` is its index."""

    def __init__(self, links: Links, plan: Plan) -> None:
        inventory, (devices, resources) = links.instance.inventory, links.demand.shape
        self.links, self.types, self.serving = links, plan.types.copy(), plan.serving.copy()
        self.starts = np.searchsorted(links.device, np.arange(devices + 1))
        self.point_starts, self.by_point = links.by_point()
        self.capacity = np.r_[links.capacity * SLACK**0.5, np.zeros((1, resources))]
        self.radius = np.r_[inventory.radius * SLACK, -1]
        self.cost = np.r_[inventory.cost, np.zeros((1, len(plan.types)))]
        self.load, served = np.zeros((len(plan.types), resources)), plan.serving != NONE
        np.add.at(self.load, plan.serving[served], links.demand[served])
        self.size = links.demand.sum(axis=1) + 1e-9
        waiting = (self.size * ~served)[links.device]
        self.waiting = np.array(
            [
                np.bincount(links.point, waiting * (links.distance <= radius), len(plan.types))
                for radius in self.radius[:-1]
            ]
        )
        """(types, points) the unserved demand in range."""
        self.stock = inventory.count - np.bincount(self.types + 1, None, len(self.radius))[1:]

    def join(self, device: int) -> bool:
        own = slice(*self.starts[device : device + 2])
        points = self.links.point[own]
        kinds, load = self.types[points], self.load[points] + self.links.demand[device]
        able = (load <= self.capacity[kinds]).all(axis=1)
        able &= self.links.distance[own] <= self.radius[kinds]
        if able.any():
            self.serve(device, points[able][self.links.latency[own][able].argmin()])
        return bool(able.any())

    def enlarge(self, device: int) -> bool:
        own = slice(*self.starts[device : device + 2])
        points = self.links.point[own]
        old, load = self.types[points], self.load[points]
        room = self.capacity[:-1, None] - load
        able = (room >= self.links.demand[device]).all(axis=2) & (self.stock[:, None] > 0)
        able &= self.radius[:-1, None] >= np.maximum(self.links.distance[own], self.radius[old])
        if not able.any():
            return False
        gain = np.minimum(room.sum(axis=2), self.waiting[:, points])
        price = (self.cost[:-1, points] - self.cost[old, points]) / np.maximum(gain, 1e-9)
        kinds, at = np.nonzero(able)
        best = np.lexsort((self.links.latency[own][at], -gain[able], price[able]))[0]
        kind, point = kinds[best], points[at[best]]
        if self.types[point] != NONE:
            self.stock[self.types[point]] += 1
        self.types[point], self.stock[kind] = kind, self.stock[kind] - 1
        self.serve(device, point)
        self.fill(point)
        return True

    def displace(self, device: int) -> None:
        links, own = self.links, slice(*self.starts[device : device + 2])
        in_range = np.zeros(len(self.types) + 1, dtype=bool)
        in_range[links.point[own]] = (
            links.distance[own] <= self.radius[self.types[links.point[own]]]
        )
        others = np.flatnonzero(in_range[self.serving])
        homes = self.serving[others]
        load = self.load[homes] + links.demand[device] - links.demand[others]
        others = others[(load <= self.capacity[self.types[homes]]).all(axis=1)]
        freedom = self.starts[others + 1] - self.starts[others]
        for other in others[np.argsort(-freedom, kind="stable")[:TRIALS]].tolist():
            home = self.serving[other]
            self.serve(other, home, -1)
            self.serve(device, home)
            if self.join(other) or self.enlarge(other):
                return
            self.serve(device, home, -1)
            self.serve(other, home)

    def fill(self, point: int) -> None:
        links, kind = self.links, self.types[point]
        own = self.by_point[slice(*self.point_starts[point : point + 2])]
        own = own[
            (self.serving[links.device[own]] == NONE) & (links.distance[own] <= self.radius[kind])
        ]
        devices = links.device[own[np.argsort(links.latency[own], kind="stable")]]
        load = self.load[point] + links.demand[devices].cumsum(axis=0)
        for device in devices[(load <= self.capacity[kind]).all(axis=1)].tolist():
            self.serve(device, point)

    def serve(self, device: int, point: int, sign: int = 1) -> None:
        """Assign a device to a point, or with a `sign` of -1, take it away."""
        own = slice(*self.starts[device : device + 2])
        self.serving[device] = point if sign > 0 else NONE
        self.load[point] += sign * self.links.demand[device]
        change = self.size[device] * (self.links.distance[own] <= self.radius[:-1, None])
        for waiting, amounts in zip(self.waiting, sign * change, strict=True):
            np.subtract.at(waiting, self.links.point[own], amounts)
