"""Find a plan of least latency within a budget, and prove it where possible.

Local searches lower the plan and a Lagrangian relaxation raises the bound. The nearer they come,
the fewer links a better plan could use, and the solver gets only those.
"""

import math

import numpy as np

from flocklet.runtime.arrays import Floats
from flocklet.solver.highs import Options
from flocklet.static_placement.cloudlets.formulation import Formulation, can_solve
from flocklet.static_placement.cloudlets.instance import NONE, SLACK, Plan
from flocklet.static_placement.cloudlets.search.bound import add_budget
from flocklet.static_placement.cloudlets.search.cost_search import CostSearch
from flocklet.static_placement.cloudlets.search.latency.lagrangian import Lagrangian
from flocklet.static_placement.cloudlets.search.latency.medians import MedianSearch
from flocklet.static_placement.cloudlets.search.latency.rounding import round_placement
from flocklet.static_placement.deadline import Deadline

ROUNDS, STEPS = 30, 50
"""Of the relaxation. After each round, it discards links."""
INTERCHANGES, COOLINGS = 150, 12
"""A local search stops after this many restarts in a row without a gain."""
SECONDS_FOR_A_LINK = 3e-7
"""To set the relaxation up, or to discard links. Neither can be cut short."""
NO_HEURISTICS: Options = {
    "mip_heuristic_effort": 0.0,
    **{f"mip_heuristic_run_{name}": False for name in ("rins", "rens", "root_reduced_cost")},
}


class LatencySearch:
    """The best plan so far and a lower bound on latency, which the stages bring together."""

    def __init__(self, found: CostSearch, start: Plan, budget: float) -> None:
        """`start` serves every device within the budget. `found` is offered each better plan."""
        self.found, self.links, self.budget = found, found.links, budget
        self.plan, self.latency = start, self.links.score(start).latency
        self._whole = bool((self.links.latency % 1 == 0).all())
        self._bound = float(self.links.nearest().sum())
        self._relaxed: Lagrangian | None = None

    @property
    def bound(self) -> float:
        """No plan that serves every device within the budget has a lower latency."""
        bound = math.ceil(self._bound / SLACK - 1e-6) if self._whole else self._bound
        return self.latency if bound * SLACK >= self.latency else float(bound)

    @property
    def proven(self) -> bool:
        """Whether the plan's latency is the least."""
        return self.bound == self.latency

    @property
    def links_left(self) -> int:
        """How many links a better plan might use."""
        return len((self._relaxed or self).links.device)

    def offer(self, plan: Plan | None) -> bool:
        """Keep a plan if it is better, and tell whether it is."""
        if plan is None:
            return False
        unserved, cost, latency = self.links.score(plan)
        self.found.offer(plan)
        if unserved or cost > self.budget * SLACK or latency * SLACK >= self.latency:
            return False
        self.plan, self.latency = plan, latency
        return True

    def relax(self, deadline: Deadline, medians: MedianSearch | None = None) -> Lagrangian | None:
        """Raise the bound, if there is time. Between its rounds, `medians` restarts from it."""
        if self.proven or not self._has_time(deadline):
            return None
        self._relaxed = relaxed = Lagrangian(self.links, self.budget, deadline)
        phase = deadline.share(0.6)
        for done in range(ROUNDS):
            if self.proven or relaxed.converged or phase.passed():
                break
            relaxed.advance(STEPS, self.latency, phase)
            if medians:
                self.offer(medians.restart(self.plan, relaxed.placed[0], deadline))
            self._tighten(relaxed, discard=done % 2 == 1 and self._has_time(phase))
        return relaxed

    def run(self, deadline: Deadline) -> None:
        """Work without the solver, until the plan is proven or stops improving."""
        medians = None if deadline.passed() else self.found.median_search(self.budget)
        relaxed = self.relax(deadline, medians if medians and not medians.capacitated else None)
        if medians:
            self._restart(medians, relaxed.placed[0] if relaxed else 0.0, deadline)
        elif relaxed:
            self._anneal(relaxed, deadline)
        if relaxed:
            self._tighten(relaxed, discard=self._has_time(deadline))

    def branch(self, deadline: Deadline, nodes: int | None) -> bool:
        """Give the links that are left to the solver. Tell whether there was time to start it."""
        if self.proven or not can_solve(self.links_left, deadline):
            return self.proven
        if self._relaxed is None:
            formulation = Formulation(self.links)
            formulation.cap("cost", self.budget * SLACK)
        else:
            formulation = self._reduced(self._relaxed, deadline)
            if nodes and self.found.median_search(self.budget):
                # Such a plan is hard to beat, so a few nodes are better spent on the proof.
                formulation.options = formulation.options | NO_HEURISTICS
        formulation.cap("unserved", 0)
        answer = formulation.minimise("latency", self.plan, deadline, self.found.seed, nodes)
        if answer.plan is not None:
            self.offer(answer.plan)
            self._bound = max(self._bound, answer.bound or 0.0)
        return True

    def _reduced(self, relaxed: Lagrangian, deadline: Deadline) -> Formulation:
        """Return the program over what the plan uses and what a better one could."""
        kept = self.plan.serving[self.links.device] == self.links.point
        kept[relaxed.kept] = True
        formulation = Formulation(self.links.only(kept))
        program, placed = formulation.program, formulation.placed
        add_budget(program, placed, formulation.taken, self.links, self.budget, deadline)
        used = np.arange(len(placed))[:, None] == self.plan.types
        program.upper[placed] = np.maximum(relaxed.possible, used)
        return formulation

    def _has_time(self, deadline: Deadline) -> bool:
        return deadline.remaining() > SECONDS_FOR_A_LINK * self.links_left

    def _tighten(self, relaxed: Lagrangian, discard: bool) -> None:
        self._bound = max(self._bound, relaxed.bound)
        if discard and not self.proven:
            relaxed.discard(self.latency * SLACK - self._whole)
            self._bound = self._bound if relaxed.links.reachable.all() else self.latency

    def _restart(self, medians: MedianSearch, placed: Floats | float, deadline: Deadline) -> None:
        failures, patience = 0, COOLINGS if medians.capacitated else INTERCHANGES
        while failures < patience and not self.proven and not deadline.passed():
            # A third of the restarts all but ignore the relaxation, which may mislead.
            hint = placed * (0.1 if failures % 3 == 2 else 1)
            failures = 0 if self.offer(medians.restart(self.plan, hint, deadline)) else failures + 1

    def _anneal(self, relaxed: Lagrangian, deadline: Deadline) -> None:
        """Pack the devices into the relaxation's placement, and anneal while that gains."""
        found = self.found
        if self.proven or deadline.passed() or not found.can_anneal(deadline.share(0.5)):
            return
        types = round_placement(found.relaxation, relaxed.placed, self.budget, deadline.share(0.3))
        if types is not None:
            start = Plan(types, np.full(len(self.links.demand), NONE))
            self.offer(found.annealer.pack(start, deadline.share(0.8)))
        longest, gained = deadline.elapsed() / 10, True
        while gained and not self.proven and found.can_anneal(deadline):
            if deadline.remaining() <= longest / 3:
                break
            before, run = self.latency, deadline.share(1.0)
            self.offer(
                found.annealer.lower_latency(self.plan, found.relaxation, self.budget, 1.0, run)
            )
            gained, longest = self.latency < before * (1 - 5e-4), max(longest, run.elapsed())
