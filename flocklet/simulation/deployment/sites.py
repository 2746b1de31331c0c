"""From the sites of a static placement to a distinct cell for each cloudlet of the fleet."""

import heapq
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from flocklet.runtime.arrays import Floats, Ints
from flocklet.simulation.deployment.basic import Deployment
from flocklet.world.free_cells import make_distinct
from flocklet.world.grid import Grid
from flocklet.world.occupied import occupied_cells
from flocklet.world.records import Records, cells_of


@dataclass(frozen=True)
class Sites:
    """Where a static placement puts things. There may be more or fewer than the fleet has."""

    cells: Ints
    """(sites, 3) on the grid, perhaps with repeats."""
    load: Floats | None = None
    """(sites,) the most loaded get the largest cloudlets. Without it, site i gets cloudlet i."""
    cloudlets: Ints | None = None
    """(sites,) where the placement has itself chosen among the fleet."""


def deploy(sites: Sites, devices: Records, fleet: Records, grid: Grid) -> Deployment:
    """Put cloudlets on the sites, and those left over where slot 0 has most demand left."""
    count, notes = min(len(sites.cells), len(fleet)), []
    if sites.cloudlets is not None:
        rows, flown = np.arange(count), sites.cloudlets
    elif sites.load is None:
        rows = flown = np.arange(count)
    else:  # Cloudlets' numbers rise with capacity.
        rows, flown = (
            np.argsort(-sites.load, kind="stable")[:count],
            len(fleet) - 1 - np.arange(count),
        )
    if count < len(sites.cells):
        kept = "first" if sites.load is None else "most loaded"
        notes.append(f"Of {len(sites.cells):,} sites, the fleet takes the {count:,} {kept}.")
    cells = make_distinct(sites.cells[rows], grid)
    if moved := int((cells != sites.cells[rows]).any(axis=1).sum()):
        notes.append(f"Cloudlets moved from a shared cell to the closest free one: {moved:,}.")
    order = np.concatenate([flown, np.setdiff1d(np.arange(len(fleet)), flown)[::-1]])
    if count < len(fleet):
        cells = make_distinct(_with_spares(cells, fleet[order], devices, grid), grid)
        spare = len(fleet) - count
        notes.append(f"Cloudlets with no site, placed where most demand is left: {spare:,}.")
    return Deployment(cells[np.argsort(order)], tuple(notes))


def _with_spares(cells: Ints, fleet: Records, devices: Records, grid: Grid) -> Ints:
    """Add a cell for each cloudlet of `fleet` after those that have `cells`, greedily."""
    if not len(devices):
        middle = np.add(grid.low, grid.high) // 2
        return np.concatenate([cells, np.tile(middle, (len(fleet) - len(cells), 1))])
    demand = _Demand(devices)
    for cell, cloudlet in zip(cells, fleet, strict=False):
        demand.serve(cell, cloudlet)
    spare, taken = fleet[len(cells) :], set(map(tuple, cells.tolist()))
    radius = float(np.median(spare["radius"]))
    # A cell's worth only falls, so an old figure is a bound and few need working out again.
    queue = [((-np.inf, -np.inf), spot) for spot in range(len(demand.cells))]
    queue = [entry for entry in queue if tuple(demand.cells[entry[1]].tolist()) not in taken]
    chosen = []
    for cloudlet in spare:
        spot = int(demand.total.argmax())
        while queue:
            spot = heapq.heappop(queue)[1]
            entry = (demand.rank(spot, radius), spot)
            if not queue or entry <= queue[0]:
                break
            heapq.heappush(queue, entry)
        chosen.append(spot)
        demand.serve(demand.cells[spot], cloudlet)
    return np.concatenate([cells, demand.cells[chosen]])


class _Demand:
    """The demand of each occupied cell, and how much of it the cloudlets so far leave."""

    def __init__(self, devices: Records) -> None:
        spots, self.total = occupied_cells(devices)
        self.cells, self.left = cells_of(spots), self.total.copy()
        self._tree = KDTree(self.cells)
        self._covers = np.zeros(len(self.cells))

    def serve(self, cell: Ints, cloudlet: Records) -> None:
        """Let a cloudlet take the demand in its range, the nearest first."""
        near = self._near(cell, float(cloudlet["radius"]))
        near = near[np.argsort(((self.cells[near] - cell) ** 2).sum(axis=1), kind="stable")]
        beyond = np.maximum(self.left[near].cumsum() - int(cloudlet["capacity"]), 0)
        self.left[near] = np.minimum(self.left[near], beyond)
        self._covers[near] += 1

    def rank(self, spot: int, radius: float) -> tuple[float, float]:
        """Sort cells by the demand left in range, and then by the demand with least cover."""
        near = self._near(self.cells[spot], radius)
        shared = self.total[near] / (1 + self._covers[near])
        return -float(self.left[near].sum()), -float(shared.sum())

    def _near(self, cell: Ints, radius: float) -> Ints:
        return np.array(self._tree.query_ball_point(cell, radius, return_sorted=True), np.int64)
