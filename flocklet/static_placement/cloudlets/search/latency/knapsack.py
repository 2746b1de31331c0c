"""The compiled part of the Lagrangian bound: what each cloudlet would gain at each point."""

from typing import NamedTuple

import numpy as np

from flocklet.runtime.arrays import Floats, Ints
from flocklet.runtime.compiled import inner_kernel, kernel
from flocklet.static_placement.cloudlets.instance import SLACK
from flocklet.static_placement.cloudlets.links import Links


class Knapsacks(NamedTuple):
    """For each type and point, a knapsack of the devices in range, which may be split."""

    starts: Ints
    """(points + 1,) into the next three arrays, which are (links,)."""
    device: Ints
    latency: Floats
    distance: Floats
    radius: Floats
    """(types,)"""
    weight: Floats
    """(types, devices) in the resource that the type is shortest of. The others are ignored."""
    capacity: Floats
    """(types,) in that resource."""
    gain: Floats
    """(types, points) the rewards less the latencies of the best devices that fit."""
    price: Floats
    """(types, points) what one more unit of capacity would gain."""
    taken: Ints
    """(devices,) working space, as is the next."""
    density: Floats


def new_knapsacks(links: Links) -> Knapsacks:
    """Arrange the links by point."""
    inventory, (starts, order) = links.instance.inventory, links.by_point()
    scarce = (links.demand.sum(axis=0) / np.maximum(links.capacity, 1e-300)).argmax(axis=1)
    return Knapsacks(
        *(starts, links.device[order], links.latency[order], links.distance[order]),
        radius=inventory.radius * SLACK,
        weight=np.ascontiguousarray(links.demand.T[scarce]),
        capacity=links.capacity[np.arange(len(scarce)), scarce] * SLACK,
        gain=np.zeros(inventory.cost.shape),
        price=np.zeros(inventory.cost.shape),
        taken=np.zeros(len(links.demand), dtype=np.int64),
        density=np.zeros(len(links.demand)),
    )


@inner_kernel
def _split(k: Knapsacks, kind: int, count: int) -> tuple[float, float]:
    """Return the gain per weight at which the knapsack is full, and what fits of such devices."""
    room, low, high = k.capacity[kind], -1.0, np.inf
    while True:
        # Any density that is still in question serves as the pivot, as in quickselect.
        pivot, above, equal = -1.0, 0.0, 0.0
        for at in range(count):
            if low < k.density[at] < high:
                pivot = k.density[at] if pivot < 0 else pivot
                above += k.weight[kind, k.taken[at]] * (k.density[at] > pivot)
                equal += k.weight[kind, k.taken[at]] * (k.density[at] == pivot)
        if pivot < 0:
            return 0.0, 1.0
        if above > room:
            low = pivot
        elif above + equal > room:
            return pivot, (room - above) / equal
        else:
            room, high = room - above - equal, pivot


@kernel
def fill(k: Knapsacks, reward: Floats, placed: Floats, served: Floats) -> None:
    """Solve the knapsacks where (types, points) `placed` is above 0, for (devices,) rewards.

    Add to (devices,) `served` how often each device is taken, weighted by `placed`.
    """
    for point in range(placed.shape[1]):
        for kind in range(placed.shape[0]):
            if placed[kind, point] <= 0:
                continue
            count, load, gain = 0, 0.0, 0.0
            for link in range(k.starts[point], k.starts[point + 1]):
                device = k.device[link]
                profit = reward[device] - k.latency[link]
                if profit > 0 and k.distance[link] <= k.radius[kind]:
                    weight = k.weight[kind, device]
                    k.taken[count], k.density[count] = device, profit / weight
                    count, load, gain = count + 1, load + weight, gain + profit
            price, share = _split(k, kind, count) if load > k.capacity[kind] else (0.0, 1.0)
            for at in range(count):
                part = 1.0 if k.density[at] > price else share * (k.density[at] == price)
                served[k.taken[at]] += placed[kind, point] * part
                if part < 1:
                    gain -= (1 - part) * k.density[at] * k.weight[kind, k.taken[at]]
            k.gain[kind, point], k.price[kind, point] = gain, price
