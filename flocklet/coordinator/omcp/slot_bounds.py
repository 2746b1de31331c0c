"""A bound on the requests served in each slot alone, from a small covering program."""

import math

import numpy as np

from flocklet.coordinator.omcp.budget import Budget
from flocklet.coordinator.omcp.instance import Instance
from flocklet.coordinator.omcp.lattice import Lattice
from flocklet.coordinator.omcp.program import TOLERANCE
from flocklet.runtime.arrays import Bools, Ints
from flocklet.solver.highs import solve
from flocklet.solver.program import Program

_NODES = 200
_PAIRS_PER_SECOND = 200_000


def _pooled_bounds(instance: Instance) -> Ints:
    """Return how many of each slot's smallest demands fit the working fleet's whole capacity."""
    bounds = np.zeros(len(instance.weight), np.int64)
    for slot, working in enumerate(instance.working):
        capacity = instance.fleet["capacity"][working].astype(np.int64)
        bounds[slot] = _most_that_fit(instance.demand[instance.requests(slot)], capacity)
    return bounds


def covering_bounds(
    instance: Instance, lattice: Lattice, reachable: Bools, served: Ints, budget: Budget
) -> Ints:
    """Tighten `_pooled_bounds` where a plan has `served` fewer, for as long as time allows.

    `reachable` is (slots, cloudlets, sites).
    """
    bounds = _pooled_bounds(instance)
    for slot in np.argsort(served - bounds, kind="stable")[: np.count_nonzero(served < bounds)]:
        if _pairs(instance, lattice, slot) >= budget.left * _PAIRS_PER_SECOND:
            break
        program = _covering(instance, lattice, reachable[slot], slot)
        least = solve(program, time_limit=budget.left, node_limit=_NODES).bound
        if served[slot] <= TOLERANCE - least < bounds[slot]:
            bounds[slot] = math.floor(TOLERANCE - least)
    return bounds


def _pairs(instance: Instance, lattice: Lattice, slot: int) -> int:
    """Count the pairs of a request and a site in range, which is about the program's size."""
    ranges = sum(len(lattice.offsets(radius)) for radius in np.unique(instance.fleet["radius"]))
    return int(instance.present[slot] * ranges)


def _covering(instance: Instance, lattice: Lattice, reachable: Bools, slot: int) -> Program:
    """Choose as many sites for each radius as it has cloudlets, and count the requests in range."""
    homes, counts = np.unique(instance.site[instance.requests(slot)], return_counts=True)
    program, rows, terms = Program(), np.arange(len(homes)), []
    covered = program.add_variables(len(homes), cost=-counts)
    radii, working = instance.fleet["radius"], instance.working[slot]
    for radius in np.unique(radii[working]):
        members = working & (radii == radius)
        near = homes[:, None] + lattice.offsets(radius)
        home, column = np.nonzero(reachable[members].any(axis=0)[near])
        sites, site = np.unique(near[home, column], return_inverse=True)
        chosen = program.add_variables(len(sites), integer=True)
        program.add_constraints(1, (0, chosen, 1), upper=members.sum())
        terms.append((home, chosen[site], -1))
    program.add_constraints(len(homes), (rows, covered, 1), *terms, upper=0)
    return program


def _most_that_fit(demand: Ints, capacity: Ints) -> int:
    totals = np.sort(demand[demand <= capacity.max(initial=-1)]).cumsum()
    together = totals.searchsorted(capacity.sum(), "right")
    return int(min(together, totals.searchsorted(capacity, "right").sum()))
