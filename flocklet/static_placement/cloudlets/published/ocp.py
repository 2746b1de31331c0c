"""``ocp-cost``, ``ocp-latency`` and ``pareto``: Bhatta's integer program (section 2.2).

They differ from the dissertation only in speed. The solver starts from a good plan, and is
skipped if a relaxation has already proven that plan the best. For latency, it gets only the links
that a better plan could use.
"""

import math
from dataclasses import replace

import numpy as np

from flocklet.static_placement.cloudlets.formulation import Formulation, can_solve
from flocklet.static_placement.cloudlets.instance import NONE, SLACK, Instance, Parameters, Plan
from flocklet.static_placement.cloudlets.links import find_links
from flocklet.static_placement.cloudlets.search.cost_search import CostSearch
from flocklet.static_placement.cloudlets.search.latency_search import LatencySearch
from flocklet.static_placement.cloudlets.search.method import FEW_LINKS, NODES
from flocklet.static_placement.deadline import Deadline
from flocklet.static_placement.problem import Answer

ANNEALED_POINTS = 8
OUTSIDE_LIMITS = "No placement serves the devices within max_cost and max_latency."
NOT_STARTED = "The time left was too short to start the solver. Raise the time limit for a proof."


class ExactSolver:
    """The program within the user's limits, and the plans that are known to meet them."""

    def __init__(
        self,
        instance: Instance,
        parameters: Parameters,
        deadline: Deadline,
        seed: int,
        any_cost: bool = False,
    ) -> None:
        """With `any_cost`, the first plan need not be cheap."""
        self.links, self.seed, self.nodes = find_links(instance), seed, parameters.node_limit
        self.cheapest = CostSearch(self.links, seed)
        # Where the solver will not start, the searches may as well have its time.
        share = 0.3 if can_solve(len(self.links.device), deadline.share(0.7)) else 0.6
        if not (any_cost and self.cheapest.place_medians(instance.max_cost, deadline.share(0.3))):
            self.cheapest.run(deadline, share, self.nodes or NODES)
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
        if not found.score.unserved and not deadline.passed() and found.can_anneal(deadline):
            within = [p for p in self.plans if self.links.score(p).cost <= budget * SLACK]
            start = min(within or [found.plan], key=lambda plan: self.links.score(plan)[::2])
            self.plans.append(
                found.place_medians(budget, deadline)
                or found.annealer.lower_latency(start, found.relaxation, budget, 1.0, deadline)
            )

    def fastest(self, deadline: Deadline) -> Answer[Plan]:
        """Minimise the latency within the user's limits."""
        found, instance = self.cheapest, self.links.instance
        if found.score.unserved or found.score.cost > instance.max_cost * SLACK:
            return self.minimise("latency", deadline)
        search = LatencySearch(found, found.plan, instance.max_cost)
        if not found.median_search(instance.max_cost):
            self.anneal(instance.max_cost, deadline.share(0.25))
            search.offer(self.plans[-1])
        search.run(deadline.share(0.95 if found.hurried(deadline) else 0.75))
        if search.bound > instance.max_latency * SLACK:
            return Answer(None, True, notes=[OUTSIDE_LIMITS])
        notes = [] if search.branch(deadline, self.nodes) else [NOT_STARTED]
        self.plans.append(search.plan)
        if search.latency <= instance.max_latency * SLACK:
            return Answer(search.plan, search.proven, search.bound, "latency", notes)
        if search.bound > instance.max_latency * SLACK:
            return Answer(None, True, notes=[OUTSIDE_LIMITS])
        return Answer(None, False, search.bound, "latency", notes)

    def minimise(
        self, objective: str, deadline: Deadline, cost: float = math.inf, latency: float = math.inf
    ) -> Answer[Plan]:
        """Minimise ``cost`` or ``latency`` within these limits and the user's."""
        instance = self.links.instance
        cost, latency = min(cost, instance.max_cost), min(latency, instance.max_latency)
        answer = self._solve(objective, cost * SLACK, latency * SLACK, deadline)
        if answer.plan is None and answer.proven:
            limited = min(cost, latency) < math.inf
            self.cheapest.bound = self.cheapest.bound if limited else math.inf
            return replace(answer, notes=[OUTSIDE_LIMITS]) if limited else self.cheapest.answer()
        return answer

    def latency_bound(self, plan: Plan | None, deadline: Deadline) -> float | None:
        """Bound the latency of the plans that cost no more than this one."""
        if plan is None or NONE in plan.serving:
            return None
        search = LatencySearch(self.cheapest, plan, self.links.score(plan).cost)
        search.relax(deadline)
        return search.bound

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
        if not can_solve(len(self.links.device), clock):
            return Answer(start, False, floor, objective, [NOT_STARTED])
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
        return self.cheapest.bound if objective == "cost" else self.links.nearest().sum()


def ocp_cost(
    instance: Instance, parameters: Parameters, deadline: Deadline, seed: int
) -> Answer[Plan]:
    """Minimise the cost, whatever the latency."""
    exact = ExactSolver(instance, parameters, deadline, seed)
    if exact.impossible:
        return exact.cheapest.answer()
    if instance.max_latency < exact.cheapest.score.latency:
        exact.anneal(instance.max_cost, deadline.share(0.3))
    answer = exact.minimise("cost", deadline)
    return replace(answer, second_bound=exact.latency_bound(answer.plan, deadline))


def ocp_latency(
    instance: Instance, parameters: Parameters, deadline: Deadline, seed: int
) -> Answer[Plan]:
    """Minimise the latency. On a small instance, a tie goes to the cheaper plan."""
    exact = ExactSolver(instance, parameters, deadline, seed, any_cost=True)
    if exact.impossible:
        return exact.cheapest.answer()
    small = len(exact.links.device) <= FEW_LINKS
    answer = exact.minimise("latency", deadline) if small else exact.fastest(deadline)
    if not (small and answer.plan and answer.proven):
        return answer if exact.unserved else replace(answer, second_bound=exact.cheapest.bound)
    exact.nodes = exact.nodes or NODES
    tie = exact.minimise("cost", deadline, latency=exact.links.score(answer.plan).latency)
    return replace(answer, plan=tie.plan or answer.plan, second_bound=tie.bound)


def pareto(
    instance: Instance, parameters: Parameters, deadline: Deadline, seed: int
) -> Answer[Plan]:
    """Trace the cost–latency front by the ε-constraint method (section 2.2.1).

    Each step takes the least cost under a latency limit, then the least latency at that cost, and
    lowers the limit to just below it. Where the solver cannot finish, annealed plans fill the
    front. The answer's plan is the cheapest point, and ``optimal`` refers to the whole front.
    """
    exact = ExactSolver(instance, parameters, deadline, seed)
    if exact.impossible:
        return exact.cheapest.answer()
    if len(exact.links.device) > 200:
        _anneal_front(exact, deadline.share(0.7))
    first = exact.minimise("cost", deadline.share(0.9))
    if first.plan is None:
        return first
    whole = _sweep(exact, first, deadline.share(0.9))
    front = _undominated(exact) or [first.plan]
    notes = [] if whole else ["The front is the best that was found, and is not proven."]
    least = (
        exact.links.score(front[0]).latency if whole else exact.latency_bound(front[0], deadline)
    )
    return Answer(front[0], whole, first.bound, notes=notes, front=front, second_bound=least)


def _anneal_front(exact: ExactSolver, deadline: Deadline) -> None:
    """Anneal at budgets spread evenly between the two ends of the front."""
    exact.anneal(exact.links.instance.max_cost, deadline.share(1 / ANNEALED_POINTS))
    ends = exact.cheapest.score.cost, exact.links.score(exact.plans[-1]).cost
    for done, budget in enumerate(np.linspace(*ends, ANNEALED_POINTS)[:-1], start=1):
        exact.anneal(budget, deadline.share(1 / (ANNEALED_POINTS - done)))


def _sweep(exact: ExactSolver, cheapest: Answer[Plan], deadline: Deadline) -> bool:
    """Run the ε-constraint method, and tell whether it reached the least latency."""
    score, limit = exact.links.score, math.inf
    whole_numbers = (exact.links.latency % 1 == 0).all()
    while cheapest.plan and cheapest.proven:
        fastest = exact.minimise("latency", deadline, cost=score(cheapest.plan).cost)
        if not (fastest.plan and fastest.proven):
            return False
        limit = min(limit, score(fastest.plan).latency)
        if limit <= 0:
            return True
        limit -= max(0.5 * whole_numbers, 1e-5 * limit)
        cheapest = exact.minimise("cost", deadline, latency=limit)
    return cheapest.proven


def _undominated(exact: ExactSolver) -> list[Plan]:
    instance, front = exact.links.instance, list[Plan]()
    slowest = instance.max_latency * SLACK
    for plan in sorted(exact.plans, key=lambda plan: exact.links.score(plan)[1:]):
        unserved, cost, latency = exact.links.score(plan)
        if unserved <= exact.unserved and cost <= instance.max_cost * SLACK and latency <= slowest:
            front.append(plan)
            slowest = float(np.nextafter(latency / SLACK, -np.inf))
    return front
