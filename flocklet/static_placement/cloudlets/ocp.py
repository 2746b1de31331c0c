"""``ocp-cost`` and ``ocp-latency``: Bhatta's integer program (section 2.2), one objective each.

They differ from the dissertation only in speed. The solver starts from an annealed plan, and is
skipped if the relaxation has already proven that plan the cheapest.
"""

import math
from dataclasses import replace

import numpy as np

from flocklet.static_placement.cloudlets.cost_search import CostSearch
from flocklet.static_placement.cloudlets.formulation import Formulation
from flocklet.static_placement.cloudlets.instance import SLACK, Instance, Plan
from flocklet.static_placement.cloudlets.links import Links, find_links
from flocklet.static_placement.cloudlets.parameters import Parameters
from flocklet.static_placement.cloudlets.search import FEW_LINKS, NODES
from flocklet.static_placement.deadline import Deadline
from flocklet.static_placement.problem import Answer

SET_UP_SECONDS = 3e-5
"""For each link. The solver cannot be stopped sooner, so with less time it is not started."""


class ExactSolver:
    """The program within the user's limits, and the plans that are known to meet them."""

    def __init__(
        self, instance: Instance, parameters: Parameters, deadline: Deadline, seed: int
    ) -> None:
        self.links, self.seed, self.nodes = find_links(instance), seed, parameters.node_limit
        self.cheapest = CostSearch(self.links, seed)
        self.cheapest.run(deadline.share(0.3), self.nodes or NODES)
        self.plans = [self.cheapest.plan]
        self.unserved = 0
        if instance.allow_partial and self.cheapest.score.unserved:
            self.unserved = self.cheapest.score.unserved
            most = self._solve("unserved", math.inf, math.inf, deadline.share(0.3))
            self.unserved = self.links.score(most.plan).unserved if most.plan else self.unserved

    @property
    def impossible(self) -> bool:
        """Whether it is already proven that no plan serves as many devices as it must."""
        return self.cheapest.bound == math.inf and not self.links.instance.allow_partial

    def anneal(self, budget: float, deadline: Deadline) -> None:
        """Add a plan of low latency within a budget, from which the solver can start."""
        found = self.cheapest
        if not found.score.unserved and not deadline.passed():
            within = [p for p in self.plans if self.links.score(p).cost <= budget * SLACK]
            start = min(within or [found.plan], key=lambda plan: self.links.score(plan)[::2])
            self.plans.append(
                found.annealer.lower_latency(start, found.relaxation, budget, 1.0, deadline)
            )

    def minimise(
        self, objective: str, deadline: Deadline, cost: float = math.inf, latency: float = math.inf
    ) -> Answer[Plan]:
        """Minimise ``cost`` or ``latency`` within these limits and the user's."""
        instance = self.links.instance
        cost, latency = min(cost, instance.max_cost), min(latency, instance.max_latency)
        answer = self._solve(objective, cost * SLACK, latency * SLACK, deadline)
        if answer.plan is None and answer.proven:
            limited = min(cost, latency) < math.inf
            note = "No placement serves the devices within max_cost and max_latency."
            self.cheapest.bound = self.cheapest.bound if limited else math.inf
            return replace(answer, notes=[note]) if limited else self.cheapest.answer()
        return answer

    def _solve(self, objective: str, cost: float, latency: float, clock: Deadline) -> Answer[Plan]:
        scores = [self.links.score(plan) for plan in self.plans]
        values = {
            index: getattr(score, objective)
            for index, score in enumerate(scores)
            if score.unserved <= self.unserved and score.cost <= cost and score.latency <= latency
        }
        best = min(values, key=values.__getitem__, default=None)
        start, floor = None if best is None else self.plans[best], self._simple_bound(objective)
        if best is not None and values[best] <= floor * SLACK:
            return Answer(start, True, values[best], objective)
        if clock.remaining() < SET_UP_SECONDS * len(self.links.device):
            return Answer(start, False, floor, objective)
        formulation = Formulation(self.links)
        for name, most in {"unserved": self.unserved, "cost": cost, "latency": latency}.items():
            formulation.cap(name, most)
        answer = formulation.minimise(objective, start, clock, self.seed, self.nodes)
        if answer.plan is None and start is not None:
            return Answer(start, False, floor, objective)
        self.plans += [answer.plan] if answer.plan else []
        return replace(answer, bound=max(floor, answer.bound or 0.0))

    def _simple_bound(self, objective: str) -> float:
        """Return a bound that needs no solver."""
        if objective == "unserved":
            return float((~self.links.reachable).sum())
        if self.unserved:
            return 0.0
        return self.cheapest.bound if objective == "cost" else _nearest_total(self.links)


def _nearest_total(links: Links) -> float:
    nearest = np.full(len(links.demand), np.inf)
    np.minimum.at(nearest, links.device, links.latency)
    return float(nearest.sum())


def ocp_cost(
    instance: Instance, parameters: Parameters, deadline: Deadline, seed: int
) -> Answer[Plan]:
    """Minimise the cost, whatever the latency."""
    exact = ExactSolver(instance, parameters, deadline, seed)
    if exact.impossible:
        return exact.cheapest.answer()
    if instance.max_latency < exact.cheapest.score.latency:
        exact.anneal(instance.max_cost, deadline.share(0.3))
    return exact.minimise("cost", deadline)


def ocp_latency(
    instance: Instance, parameters: Parameters, deadline: Deadline, seed: int
) -> Answer[Plan]:
    """Minimise the latency. On a small instance, a tie goes to the cheaper plan."""
    exact = ExactSolver(instance, parameters, deadline, seed)
    if exact.impossible:
        return exact.cheapest.answer()
    small = len(exact.links.device) <= FEW_LINKS
    if not small:
        exact.anneal(instance.max_cost, deadline.share(0.3))
    answer = exact.minimise("latency", deadline)
    if not (small and answer.plan and answer.proven):
        return answer
    exact.nodes = exact.nodes or NODES
    tie = exact.minimise("cost", deadline, latency=exact.links.score(answer.plan).latency)
    return replace(answer, plan=tie.plan or answer.plan)
