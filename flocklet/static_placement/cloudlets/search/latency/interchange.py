"""Fast interchange (Whitaker), for cloudlets that are alike and never full: a p-median problem.

Each device remembers its two nearest cloudlets, so one pass over a point's links finds the best
cloudlet to move there.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flocklet.runtime.arrays import Floats, Ints
from flocklet.runtime.compiled import inner_kernel, kernel
from flocklet.static_placement.cloudlets.instance import NONE, Plan
from flocklet.static_placement.cloudlets.links import Links
from flocklet.static_placement.deadline import Deadline

LINKS_AT_ONCE = 5_000_000
"""In one compiled call, so that the deadline and Ctrl-C are checked often."""


class _Graph(NamedTuple):
    """The links by device, and again by point."""

    device_starts: Ints
    point: Ints
    latency: Floats
    point_starts: Ints
    device: Ints
    latency_by_point: Floats
    unserved: float
    """The latency of a device with no cloudlet in range."""


class Interchange:
    """Improves placements of one instance."""

    def __init__(self, links: Links) -> None:
        self.links = links
        devices, (starts, order) = len(links.demand), links.by_point()
        self._graph = _Graph(
            *(np.searchsorted(links.device, np.arange(devices + 1)), links.point, links.latency),
            *(starts, links.device[order], links.latency[order]),
            unserved=devices * float(links.latency.max()) or 1.0,
        )

    def improve(self, sites: Ints, deadline: Deadline) -> Plan:
        """Move cloudlets from these points until no move gains. Some devices may be unserved."""
        points, fixed = len(self.links.instance.points), self.links.instance.fixed.open
        sites, slot = sites.copy(), np.full(points, len(sites))
        slot[sites] = np.arange(len(sites))
        fields = [("first", "i8"), ("second", "i8"), ("near", "f8"), ("far", "f8")]
        devices = np.zeros(len(self.links.demand), dtype=fields)
        candidates, idle = np.arange(points), 0
        batches = np.array_split(candidates, 1 + len(self.links.device) // LINKS_AT_ONCE)
        pinned = np.where(np.r_[np.isin(sites, fixed), True], np.inf, 0.0)
        work = np.zeros((2, len(pinned)))
        _swap(self._graph, devices, sites, slot, candidates[:0], pinned, work, True)
        while idle < len(batches) and not deadline.passed():
            batches = [*batches[1:], batches[0]]
            swaps = _swap(self._graph, devices, sites, slot, batches[0], pinned, work, False)
            idle = 0 if swaps else idle + 1
        plan = Plan(np.where(slot < len(sites), 0, NONE), np.r_[sites, NONE][devices["first"]])
        return plan.without_idle(fixed)


@inner_kernel
def _offer(device: Any, slot: int, latency: float) -> None:
    if latency < device.near:
        device.second, device.far = device.first, device.near
        device.first, device.near = slot, latency
    elif latency < device.far:
        device.second, device.far = slot, latency


@inner_kernel
def _update(g: _Graph, devices: NDArray[Any], slot: Ints, moved: int, loss: Floats) -> None:
    """Find the two nearest anew for those who knew the `moved` cloudlet, or for all if it is -1.

    Then add up what each cloudlet's removal would lose.
    """
    nothing = len(loss) - 1
    for each in range(len(loss)):
        loss[each] = 0.0
    for index in range(len(devices)):
        device = devices[index]
        if moved < 0 or moved == device.first or moved == device.second:
            device.first, device.near = nothing, g.unserved
            device.second, device.far = nothing, g.unserved
            for link in range(g.device_starts[index], g.device_starts[index + 1]):
                if slot[g.point[link]] != nothing:
                    _offer(device, slot[g.point[link]], g.latency[link])
        loss[device.first] += device.far - device.near


@kernel
def _swap(
    g: _Graph,
    devices: NDArray[Any],
    sites: Ints,
    slot: Ints,
    candidates: Ints,
    pinned: Floats,
    work: Floats,
    begin: bool,
) -> int:
    """Move the best cloudlet to each candidate point where that gains. Return how many moved.

    `sites` is each cloudlet's point, and `slot` each point's cloudlet, or one beyond the last.
    """
    swaps, loss, change = 0, work[0], work[1]
    if begin:
        _update(g, devices, slot, swaps - 1, loss)
    for point in candidates:
        if slot[point] < len(sites):
            continue
        gain, best = 0.0, 0
        for each in range(len(loss)):
            change[each] = loss[each] + pinned[each]
        for link in range(g.point_starts[point], g.point_starts[point + 1]):
            device, latency = devices[g.device[link]], g.latency_by_point[link]
            if latency < device.far:
                gain += max(device.near - latency, 0.0)
                change[device.first] -= device.far - max(latency, device.near)
        for each in range(len(sites)):
            best = each if change[each] < change[best] else best
        if change[best] + 1e-12 * (g.unserved + loss[best]) < gain:
            slot[sites[best]], slot[point], sites[best] = len(sites), best, point
            for link in range(g.point_starts[point], g.point_starts[point + 1]):
                _offer(devices[g.device[link]], best, g.latency_by_point[link])
            _update(g, devices, slot, best, loss)
            swaps += 1
    return swaps
