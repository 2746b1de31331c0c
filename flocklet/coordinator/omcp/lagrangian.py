"""An upper bound on the objective of every plan, by Lagrangian relaxation.

The constraint that a request is served at most once is replaced by a price on each request. The
cloudlets are then independent, and each takes the path that earns most. The bound is their earnings
plus, in each slot, the greatest values of weight minus price, for as many requests as can be served
there. It holds for any prices, and subgradient steps look for the lowest bound.
"""

import math

import numpy as np

from flocklet.coordinator.omcp.budget import Budget
from flocklet.coordinator.omcp.instance import Instance
from flocklet.coordinator.omcp.lattice import Lattice
from flocklet.coordinator.omcp.paths import Paths
from flocklet.runtime.arrays import Floats, Ints
from flocklet.world.records import cells_of

_FIRST_PRICE, _FIRST_STEP, _LAST_STEP, _MOMENTUM = 0.3, 0.05, 0.0003, 0.8
_ROUNDS_PER_REQUEST, _MAX_ROUNDS = 10, 10_000


def lagrangian_bound(
    instance: Instance, lattice: Lattice, most_served: Ints, budget: Budget
) -> float:
    """Bound the objective of any plan that serves at most `most_served` in each slot."""
    groups = _alike(instance)
    paths = [Paths(instance, lattice, members[-1]) for members in groups]
    starts = lattice.sites(cells_of(instance.fleet))
    slot = instance.slot
    weight, may_count = (
        instance.weight[slot],
        np.arange(len(slot)) < (instance.first[:-1] + most_served)[slot],
    )
    work = sum(path.work for path in paths) + 200 * len(slot) + 100_000
    work += (len(starts) if instance.start_is_fixed else len(groups)) * (20_000 + 10 * len(slot))
    prices, direction, least = _FIRST_PRICE * weight, np.zeros(len(slot)), math.inf
    for progress in budget.rounds(work, min(_ROUNDS_PER_REQUEST * len(slot), _MAX_ROUNDS)):
        counted = np.lexsort((prices, slot))[may_count]
        bound, excess = (weight - prices)[counted].sum(), np.zeros(len(slot))
        excess[counted] = -1
        order = _by_price_per_demand(instance, slot, prices)
        for members, path in zip(groups, paths, strict=True):
            values = path.values(prices, order)
            chosen = starts[members] if instance.start_is_fixed else [values[0].argmax()]
            copies = len(members) // len(chosen)
            for start in chosen:
                bound += copies * values[0, start]
                excess += copies * path.shares(path.best(values, start), order)
        least = min(least, bound)
        direction = _MOMENTUM * direction + (1 - _MOMENTUM) * excess
        step = _FIRST_STEP * (_LAST_STEP / _FIRST_STEP) ** progress
        prices = np.clip(prices - step * weight * direction, 0, weight)
    return float(least)


def _alike(instance: Instance) -> list[Ints]:
    """Group the cloudlets that differ only in start and capacity, the largest last."""
    fleet = instance.fleet
    traits = np.column_stack([fleet["radius"], fleet["max_step"], instance.working.T])
    kinds, kind = np.unique(traits, axis=0, return_inverse=True)
    rising = fleet["capacity"].argsort(kind="stable")
    return [rising[kind[rising] == number] for number in range(len(kinds))]


def _by_price_per_demand(instance: Instance, slot: Ints, prices: Floats) -> Ints:
    """Order each slot's requests by price for their demand, which solves a fractional knapsack."""
    demand = instance.demand
    return np.lexsort((np.where(demand > 0, -prices / np.maximum(demand, 1), -np.inf), slot))
