"""The best path of one cloudlet when each request has a price, by dynamic programming."""

import numpy as np
from scipy.spatial.distance import cdist

from flocklet.coordinator.omcp.instance import Instance
from flocklet.coordinator.omcp.lattice import Lattice
from flocklet.coordinator.omcp.service import squared_distance
from flocklet.runtime.arrays import Bools, Floats, Ints
from flocklet.runtime.compiled import kernel
from flocklet.world.records import cells_of


class Paths:
    """What a cloudlet can earn from each site on, if it takes the requests that pay best."""

    def __init__(self, instance: Instance, lattice: Lattice, number: int, cost: float = 0) -> None:
        """Prepare for cloudlet `number`, which pays `cost` for each cell that it flies."""
        cloudlet = instance.fleet[number]
        self._instance, self._capacity = instance, int(cloudlet["capacity"])
        self._lattice, self._radius = lattice, float(cloudlet["radius"])
        self._working = instance.working[:, number].copy()
        self._range = lattice.offsets(cloudlet["radius"])
        self._steps = lattice.offsets(cloudlet["max_step"])
        self._move_costs = cost * lattice.lengths(cloudlet["max_step"])
        self._off_grid = np.where(lattice.on_grid, 0.0, -np.inf)
        self._on_grid = np.flatnonzero(lattice.on_grid)

    @property
    def work(self) -> int:
        """Roughly the nanoseconds that `values` takes."""
        instance, sites = self._instance, len(self._off_grid)
        sweeps = len(instance.weight) * sites * (len(self._steps) + 8) // 4
        return 50_000 + 2 * sweeps + 3 * len(instance.demand) * len(self._range)

    def values(self, prices: Floats, order: Ints, taken: Ints | None = None) -> Floats:
        """Return the (slots, sites) earnings from each slot and site to the end.

        The cloudlet fills up with each slot's requests in `order`, the last of them in part, and
        avoids the (slots, n) sites that are `taken`.
        """
        values = np.tile(self._off_grid, (len(self._working), 1))
        if taken is not None:
            np.put_along_axis(values, taken, -np.inf, axis=1)
        _earn(self._instance, self._working, self._capacity, self._range, prices, order, values)
        ends = self._on_grid[0], self._on_grid[-1] + 1
        _look_ahead(values, self._working, self._steps, self._move_costs, *ends)
        return values

    def best(self, values: Floats, start: int) -> Ints:
        """Return the (slots,) sites of the best path from the site `start`."""
        return _follow(values, self._working, self._steps, self._move_costs, start)

    def shares(self, path: Ints, order: Ints) -> Floats:
        """Return the part of each request that the cloudlet takes along the (slots,) sites."""
        cells = self._lattice.cells[path]
        return _shares(self._instance, self._working, self._capacity, self._radius, cells, order)


@kernel
def _earn(
    instance: Instance,
    working: Bools,
    capacity: int,
    in_range: Ints,
    prices: Floats,
    order: Ints,
    values: Floats,
) -> None:
    room = np.empty(values.shape[1])
    for slot in range(len(values)):
        room[:] = capacity
        for request in order[instance.first[slot] : instance.first[slot + 1]]:
            demand, price, home = instance.demand[request], prices[request], instance.site[request]
            if working[slot] and price > 0 and demand <= capacity:
                for offset in in_range:
                    site = np.uint64(home + offset)
                    left = room[site]
                    values[slot, site] += price if demand <= left else price * left / demand
                    room[site] = max(left - demand, 0.0)


@kernel
def _shares(
    instance: Instance, working: Bools, capacity: int, radius: float, cells: Ints, order: Ints
) -> Floats:
    shares = np.zeros(len(order))
    for slot in range(len(cells)):
        room = capacity
        for request in order[instance.first[slot] : instance.first[slot + 1]]:
            demand = instance.demand[request]
            in_range = squared_distance(instance.position, request, cells, slot) <= radius**2
            if working[slot] and in_range and demand <= capacity:
                shares[request] = 1.0 if demand <= room else room / demand
                room = max(room - demand, 0)
    return shares


@kernel
def _look_ahead(
    values: Floats, working: Bools, steps: Ints, costs: Floats, first: int, last: int
) -> None:
    best = np.empty(last - first)
    for slot in range(len(values) - 1, 0, -1):
        best[:] = -np.inf
        for step in range(len(steps) if working[slot] else 1):
            ahead, cost = (values[slot, first + steps[step] : last + steps[step]], costs[step])
            for site in range(len(best)):
                value = ahead[site] - cost
                best[site] = value if value > best[site] else best[site]
        for site in range(len(best)):
            values[slot - 1, first + site] += best[site]


@kernel
def _follow(values: Floats, working: Bools, steps: Ints, costs: Floats, start: int) -> Ints:
    path = np.empty(len(values), np.int64)
    path[0] = start
    for slot in range(1, len(values)):
        best = -np.inf
        for step in range(len(steps) if working[slot] else 1):
            site = path[slot - 1] + steps[step]
            if values[slot, site] - costs[step] > best:
                best, path[slot] = values[slot, site] - costs[step], site
    return path


def reachable_sites(instance: Instance, lattice: Lattice) -> Bools:
    """Return the (slots, cloudlets, sites) that are not too far from a fixed start."""
    if not instance.start_is_fixed:
        return np.tile(lattice.on_grid, (*instance.working.shape, 1))
    moves = instance.working.cumsum(axis=0) - instance.working[0]
    reach = moves * instance.fleet["max_step"] + 1e-9
    away = cdist(cells_of(instance.fleet), lattice.cells)
    return np.asarray((away <= reach[..., None]) & lattice.on_grid)
