"""Flocklet's own method: the least violation, by bisection. The paper has no exact method."""

import itertools
from collections.abc import Callable
from functools import partial

import numpy as np

from flocklet.runtime.arrays import Ints
from flocklet.solver.hard_limit import solve_in_time
from flocklet.solver.highs import Options, Solution
from flocklet.solver.program import Program
from flocklet.static_placement.deadline import Deadline
from flocklet.static_placement.iot_services import evaluator
from flocklet.static_placement.iot_services.baselines import cloud, greedy
from flocklet.static_placement.iot_services.feasibility import Feasibility, pooled
from flocklet.static_placement.iot_services.instance import Allocation, Instance, allocation_of
from flocklet.static_placement.iot_services.levels import ROUNDING_MS, Levels, all_levels, within
from flocklet.static_placement.iot_services.packing import pack
from flocklet.static_placement.problem import Answer

TOLERANCE_MS = 100 * ROUNDING_MS
MOVES_PER_REPLICA = 300
"""For each pair of application and node, in one quick run of the annealing."""
NODES = 10
"""Of branching, for each unit of effort."""
FLOWS_PER_SECOND = 200_000
SOLVER: Options = {"mip_max_improving_sols": 1, "mip_feasibility_tolerance": 1e-9}
"""Any solution will do, but the evaluator allows less error than the solver's default."""


def exact(instance: Instance, deadline: Deadline, seed: int) -> Answer[Allocation]:
    """Close in on the least violation from both sides, and prove it.

    At a fixed violation, constraint 12 is linear (see `levels`). Annealing lowers the best
    violation and two relaxations raise the bound. Integer programs decide what is left between
    them, with more effort in each round.
    """
    search = _Search(instance, seed)
    search.bisect(partial(search.anneal, effort=1), deadline.share(0.5))
    search.raise_bound(deadline.share(0.5))
    for effort in (4**power for power in itertools.count(1)):
        if search.finished() or deadline.passed():
            break
        search.bisect(partial(search.decide, effort=effort), deadline)
    if search.finished():
        return Answer(search.best, proven=True)
    note = "The time limit stopped the search before it had proved the least violation."
    return Answer(search.best, bound=search.bound, notes=[note])


class _Search:
    """The best allocation so far and the bound. Each question is about one `target` violation."""

    def __init__(self, instance: Instance, seed: int) -> None:
        self._instance, self._seed, self._random = instance, seed, np.random.default_rng(seed)
        self._remote = cloud(instance)
        self._late_in_cloud = evaluator.lateness_ms(instance, self._remote)
        self.best, self._violation = self._remote, float(self._late_in_cloud.max())
        self._keep_if_better(greedy(instance))
        self.bound = 0.0
        if not self.finished():
            self._levels = all_levels(instance, np.flatnonzero(self._late_in_cloud))

    def finished(self) -> bool:
        return self._violation <= self.bound + TOLERANCE_MS

    def bisect(self, attempt: Callable[[float, Deadline], object], deadline: Deadline) -> None:
        """Attempt the bound, which is often the optimum, and then go above each failure."""
        floor = target = self.bound
        while floor + TOLERANCE_MS < self._violation and not deadline.passed():
            attempt(target, deadline)
            if self._violation > target + TOLERANCE_MS / 4:
                floor = self._within(target)[2]
            target = (floor + self._violation - TOLERANCE_MS) / 2

    def raise_bound(self, deadline: Deadline) -> None:
        """Find the least violation that neither relaxation rules out."""
        ceiling, target = self._violation - TOLERANCE_MS, self.bound
        while self.bound < ceiling and not deadline.passed():
            if not self._ruled_out(target, deadline):
                ceiling = target if target >= self._within(self.bound)[2] else self.bound
            target = (self.bound + ceiling) / 2

    def anneal(self, target: float, deadline: Deadline, effort: int) -> bool:
        """Look for an allocation by annealing, and tell whether one was found."""
        apps = self._late(target)
        moves = effort * MOVES_PER_REPLICA * len(apps) * len(self._instance.capacity)
        start, share = self.best.flows[apps], deadline.share(0.25)
        flows = pack(self._instance, apps, start, target, moves, share, self._random)
        return flows is not None and self._keep_if_better(self._completed(apps, flows))

    def decide(self, target: float, deadline: Deadline, effort: int) -> None:
        """Try to find an allocation, or to prove that there is none."""
        if self.anneal(target, deadline, 2 * effort):
            return
        apps, levels, following = self._within(target)
        if self._can_solve(levels, deadline):
            feasibility = Feasibility(self._instance, apps, levels)
            solution = self._solve(feasibility.program, following, deadline.share(0.3), effort)
            if solution.values is not None:
                self._keep_if_better(self._completed(apps, feasibility.flows_of(solution.values)))

    def _ruled_out(self, target: float, deadline: Deadline) -> bool:
        apps, levels, following = self._within(target)
        self._solve(pooled(self._instance, apps, levels), following, deadline.share(0.3), 10)
        if self.bound <= target and self._can_solve(levels, deadline):
            self._solve(Feasibility(self._instance, apps, levels).program, following, deadline, 0)
        return self.bound > target

    def _can_solve(self, levels: Levels, deadline: Deadline) -> bool:
        """Tell whether there is time to build the program and to set the solver up."""
        flows = len(levels.app) * len(self._instance.capacity)
        return flows < FLOWS_PER_SECOND * deadline.remaining()

    def _solve(
        self, program: Program, following: float, deadline: Deadline, effort: int
    ) -> Solution:
        """Raise the bound to `following` if there is no solution. With no effort, do not branch."""
        solution = solve_in_time(
            program,
            time_limit=deadline.remaining(),
            seed=self._seed,
            relax=not effort,
            node_limit=min(NODES * effort, 2**31 - 1),
            options=SOLVER,
        )
        if solution.status == "infeasible":
            self.bound = min(following, self._violation)
        return solution

    def _late(self, target: float) -> Ints:
        """Return the applications that need the edge. The others lose nothing in the cloud."""
        return np.flatnonzero(self._late_in_cloud > target + ROUNDING_MS)

    def _within(self, target: float) -> tuple[Ints, Levels, float]:
        apps = self._late(target)
        levels = self._levels.where(np.flatnonzero(np.isin(self._levels.app, apps)))
        return apps, *within(self._instance, levels, target)

    def _completed(self, apps: Ints, flows: Ints) -> Allocation:
        everything = self._remote.flows.copy()
        everything[apps] = flows
        return allocation_of(self._instance, everything)

    def _keep_if_better(self, allocation: Allocation) -> bool:
        violation = evaluator.violation_ms(self._instance, allocation)
        if violation >= self._violation or evaluator.broken_constraints(self._instance, allocation):
            return False
        self.best, self._violation = allocation, violation
        return True
