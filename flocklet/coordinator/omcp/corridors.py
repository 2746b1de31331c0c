"""Solving the program near a plan first, then farther from it, and at last on the whole grid.

A *corridor* is the set of cells within some distance of each cloudlet's planned path.
"""

import math

import numpy as np
from scipy.spatial.distance import cdist

from flocklet.coordinator.omcp.budget import Budget
from flocklet.coordinator.omcp.instance import Instance
from flocklet.coordinator.omcp.lattice import Lattice
from flocklet.coordinator.omcp.program import TOLERANCE, Candidate, Formulation
from flocklet.runtime.arrays import Bools, Ints

_WIDTHS = (0.0, 1.0, 1.5, 2.0, 3.0, math.inf)
"""In cells. The first only assigns the devices."""
_NONZEROS_PER_SECOND, _MAX_NONZEROS = 20_000, 10_000_000
"""On a larger program than this, HiGHS does not get past the first relaxation in time."""
_NODES_IN_PER_CORRIDOR = 200


def widen(
    instance: Instance,
    lattice: Lattice,
    reachable: Bools,
    best: Candidate,
    bound: float,
    budget: Budget,
) -> tuple[Candidate, float]:
    """Return a solution and an upper bound on the objective, both no worse than those given.

    When a corridor gives a better solution, the same width is tried again around that one.
    """
    widths = list(_WIDTHS)
    while widths and not is_proven(best.objective(instance), bound):
        allowed = reachable & _near(lattice, best.sites, widths[0])
        affordable = min(budget.left * _NONZEROS_PER_SECOND, _MAX_NONZEROS)
        if _nonzeros(instance, lattice, allowed) > affordable:
            break
        program = Formulation(instance, lattice, allowed)
        if np.array_equal(allowed, reachable):
            best, proved = program.solve(best, budget.left)
            return best, min(bound, proved)
        found, _ = program.solve(best, budget.left / 2, _NODES_IN_PER_CORRIDOR)
        if found is best or widths[0] == 0:
            del widths[0]
        best = found
    return best, bound


def is_proven(objective: float, bound: float) -> bool:
    """Tell whether `objective` reaches the bound, to within the solver's tolerance."""
    return bound - objective <= 2 * TOLERANCE


def _near(lattice: Lattice, sites: Ints, width: float) -> Bools:
    used, rows = np.unique(sites, return_inverse=True)
    return np.asarray(cdist(lattice.cells[used], lattice.cells) <= width)[rows]


def _nonzeros(instance: Instance, lattice: Lattice, allowed: Bools) -> float:
    """Estimate the program's size, with a little for the tables that it is picked from."""
    steps, ranges = (
        len(lattice.offsets(instance.fleet[name].max())) for name in ("max_step", "radius")
    )
    choices = allowed.sum(axis=2)
    moves = 2 * (choices * np.minimum(choices, steps)).sum()
    service = ranges * (instance.present @ choices).sum() / lattice.on_grid.sum()
    tables = allowed.size + len(instance.demand) * len(instance.fleet) * ranges
    return float(moves + service + tables / 500)
