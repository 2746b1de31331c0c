"""Find a plan of least cost, and prove it where possible. `search` and ``ocp-cost`` begin here."""

import math
from functools import cached_property

import numpy as np

from flocklet.static_placement.cloudlets.diagnosis import infeasible, obvious_obstacles
from flocklet.static_placement.cloudlets.fixed_points import with_open_points
from flocklet.static_placement.cloudlets.formulation import Formulation, chosen_types
from flocklet.static_placement.cloudlets.instance import NONE, SLACK, Plan
from flocklet.static_placement.cloudlets.links import Links
from flocklet.static_placement.cloudlets.search.annealing import Annealer
from flocklet.static_placement.cloudlets.search.bound import Relaxation, capacity_bound
from flocklet.static_placement.cloudlets.search.greedy import complete
from flocklet.static_placement.cloudlets.search.latency.medians import MedianSearch, count_medians
from flocklet.static_placement.deadline import Deadline
from flocklet.static_placement.problem import Answer

PATIENCE = 3
"""A stage stops after this many annealing runs in a row without a gain."""
AMPLE_SECONDS, LEAST_SECONDS = 5e-5, 8e-7
"""For each link. With less than the first, a greedy plan comes before annealing. With less than
the second, annealing is not started."""


class CostSearch:
    """The best plan so far and a lower bound on cost, which the stages bring together."""

    def __init__(self, links: Links, seed: int) -> None:
        self.links, self.seed = links, seed
        types = with_open_points(np.full(len(links.instance.points), NONE), links.instance)
        self.plan = Plan(types, np.full(len(links.demand), NONE))
        self.score = links.score(self.plan)
        self.bound = math.inf if obvious_obstacles(links) else 0.0
        """No plan that serves every device costs less. Infinite if there is none."""
        self._medians: MedianSearch | None = None

    @cached_property
    def annealer(self) -> Annealer:
        """Made on first use, since an infeasible instance needs nothing compiled."""
        return Annealer(self.links, self.seed)

    @cached_property
    def relaxation(self) -> Relaxation:
        """The source of the bound."""
        return Relaxation(self.links)

    @property
    def proven(self) -> bool:
        """Whether the plan serves every device at the least cost."""
        return not self.score.unserved and self.score.cost <= self.bound * SLACK

    def offer(self, plan: Plan | None) -> bool:
        """Keep a plan if it is better, and tell whether it serves more or costs less."""
        if plan is None or (score := self.links.score(plan)) >= self.score:
            return False
        gained = score.unserved < self.score.unserved or score.cost * SLACK < self.score.cost
        self.plan, self.score = plan, score
        return gained

    def median_search(self, budget: float) -> MedianSearch | None:
        """Return the search for p-median problems, if within this budget the instance is one."""
        if not (medians := count_medians(self.links, budget)):
            return None
        if self._medians is None or self._medians.medians != medians:
            self._medians = MedianSearch(self.links, medians, self.seed)
        return self._medians

    def place_medians(self, budget: float, deadline: Deadline) -> Plan | None:
        """Try to serve every device as in a p-median problem, which needs no annealing."""
        medians = self.median_search(budget) if self.bound < math.inf else None
        plan = medians.restart(self.plan, 0.0, deadline) if medians else None
        if plan is None or NONE in plan.serving:
            return None
        self.offer(plan)
        return plan

    def run(self, whole: Deadline, share: float, nodes: int) -> None:
        """Work until the cost is proven least or stops falling. `nodes` limits each solve.

        It takes a `share` of the time, or more if even a greedy plan needs that.
        """
        deadline = whole.share(share)
        free = not self.links.instance.inventory.cost.any()
        if free and self.place_medians(0.0, deadline.share(0.5)):
            return
        hurried = self.hurried(deadline)
        if hurried and self._wanted:
            self.offer(complete(self.links, self.plan, whole.share(0.95)))
        if self.bound < math.inf:
            self._relax(deadline, nodes, hurried)
        if self.bound < math.inf and self.can_anneal(deadline):
            self._lower_cost(deadline.share(0.6))
        if self._wanted and self.score.unserved and self.can_anneal(deadline):
            self.offer(self.annealer.cover(self.plan, deadline.share(0.5)))
        if self.bound < math.inf and not self.proven:
            self._branch(deadline, nodes)

    def hurried(self, deadline: Deadline) -> bool:
        """Tell whether the time is so short that annealing may leave devices unserved."""
        return deadline.remaining() < AMPLE_SECONDS * len(self.links.device)

    def can_anneal(self, deadline: Deadline) -> bool:
        """Tell whether there is time for the shortest annealing. On a small instance there is."""
        links = len(self.links.device)
        return links > 0 and LEAST_SECONDS * links < max(deadline.remaining(), 0.1)

    @property
    def _wanted(self) -> bool:
        return self.bound < math.inf or self.links.instance.allow_partial

    def answer(self, *notes: str) -> Answer[Plan]:
        """Return the plan, or the reasons why there is none."""
        if self.bound < math.inf:
            return Answer(self.plan, self.proven, self.bound, notes=notes)
        if self.links.instance.allow_partial:
            return Answer(self.plan, notes=[*infeasible(self.links).notes[:-1], *notes])
        return infeasible(self.links)

    def _relax(self, deadline: Deadline, nodes: int, hurried: bool) -> None:
        """Solve the relaxation until its placement could hold the devices, and pack them in."""
        phase = deadline.share(0.4)
        self.bound = capacity_bound(self.links, Deadline(max(phase.remaining(), 0.05)))
        if not self.can_anneal(phase):
            return
        relaxation = self.relaxation
        self.bound = max(self.bound, relaxation.tighten(phase.share(0.5), 40))
        types = None
        for _ in range(20):
            if self.bound == math.inf or phase.passed():
                break
            solution = relaxation.solve(phase, self.seed, nodes)
            self.bound = max(self.bound, solution.bound)
            if solution.values is None:
                break
            types = chosen_types(solution.values[relaxation.placed])
            if relaxation.admits(types) or solution.status != "optimal":
                break
        if types is not None and self.bound < math.inf:
            start = Plan(types, np.full(len(self.links.demand), NONE))
            plan = self.annealer.pack(start, deadline.share(0.3))
            self.offer(complete(self.links, plan, deadline) if hurried else plan)

    def _lower_cost(self, deadline: Deadline) -> None:
        failures = 0
        while not self.proven and failures < PATIENCE:
            gained = self.offer(self.annealer.lower_cost(self.plan, deadline.share(0.6)))
            failures = 0 if gained else failures + 1
            if deadline.elapsed() > 4 * deadline.remaining():
                break

    def _branch(self, deadline: Deadline, nodes: int) -> None:
        """Give the whole program to the solver, if it is small or nothing else has worked."""
        no_plan_yet = self.score.unserved and not self.links.instance.allow_partial
        if len(self.links.device) > (50_000 if no_plan_yet else 2_000) or deadline.passed():
            return
        formulation = Formulation(self.links)
        formulation.cap("unserved", 0)
        limit = 100 * nodes if no_plan_yet else nodes
        answer = formulation.minimise("cost", self.plan, deadline, self.seed, limit)
        self.offer(answer.plan)
        self.bound = max(self.bound, answer.bound or 0.0)
