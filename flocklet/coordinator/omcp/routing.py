"""A first plan: each cloudlet in turn takes its best path, given those of the others."""

from collections.abc import Iterator

import numpy as np

from flocklet.coordinator.omcp.budget import Budget
from flocklet.coordinator.omcp.instance import Instance
from flocklet.coordinator.omcp.lattice import Lattice
from flocklet.coordinator.omcp.paths import Paths
from flocklet.coordinator.omcp.service import score_plan, serve, serving_work
from flocklet.runtime.arrays import Floats, Ints
from flocklet.world.records import NOBODY

_MOVE_COST = 0.01
_RISE, _FADE = 0.3, 0.02
_TURNS_PER_REQUEST = 5
_STRAIGHTENINGS = 5


def route(instance: Instance, lattice: Lattice, cells: Ints, budget: Budget) -> Ints:
    """Improve the (slots, cloudlets, 3) cells, and return the best plan seen.

    Each cloudlet earns the price of the requests that the others leave unserved. A request's price
    rises while nobody serves it and decays afterwards, which helps to escape local optima.
    """
    router, priority = _Router(instance, lattice), np.ones(len(instance.demand))
    best, best_score = cells, score_plan(instance, cells)
    for number in router.turns(budget, _TURNS_PER_REQUEST * len(priority)):
        cells = router.reroute(cells, number, priority)
        if (found := score_plan(instance, cells)) > best_score:
            best, best_score = cells, found
        if number == 0:
            unserved = serve(instance, cells).chosen == NOBODY
            if not unserved.any():
                break
            priority += _RISE * unserved - _FADE * (priority - 1)
    return best


def straighten(instance: Instance, lattice: Lattice, cells: Ints, budget: Budget) -> Ints:
    """Give each cloudlet the shortest path past the requests that need it, if that loses none."""
    router, best_score = _Router(instance, lattice), score_plan(instance, cells)
    for number in router.turns(budget, _STRAIGHTENINGS * len(instance.fleet)):
        trial = router.reroute(cells, number, np.ones(len(instance.demand)))
        if (found := score_plan(instance, trial)) > best_score:
            cells, best_score = trial, found
    return cells


class _Router:
    def __init__(self, instance: Instance, lattice: Lattice) -> None:
        self._instance, self._lattice = instance, lattice
        self._paths = [
            Paths(instance, lattice, number, _MOVE_COST) for number in range(len(instance.fleet))
        ]
        self._weight = instance.weight[instance.slot]

    def turns(self, budget: Budget, most: int) -> Iterator[int]:
        """Yield the cloudlets' numbers round and round, the largest cloudlet first."""
        count = len(self._paths)
        work = sum(path.work for path in self._paths) / count + 2 * serving_work(self._instance)
        for turn, _ in enumerate(budget.rounds(work + 100_000, most)):
            yield count - 1 - turn % count

    def reroute(self, cells: Ints, number: int, priority: Floats) -> Ints:
        """Return the plan with one cloudlet on its best path among the others."""
        instance, paths, sites = self._instance, self._paths[number], self._lattice.sites(cells)
        others = np.arange(len(self._paths)) != number
        left = serve(instance, cells, instance.working & others).chosen == NOBODY
        values = paths.values(
            self._weight * priority * left, np.arange(len(left)), sites[:, others]
        )
        start = sites[0, number] if instance.start_is_fixed else values[0].argmax()
        sites[:, number] = paths.best(values, int(start))
        return self._lattice.cells[sites]
