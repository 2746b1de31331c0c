"""``pareto``: the cost–latency front, by the ε-constraint method of Bhatta's section 2.2.1.

Each step takes the least cost under a latency limit, then the least latency at that cost, and
lowers the limit to just below it. Where the solver cannot finish, annealed plans fill the front.
"""

import math

import numpy as np

from flocklet.static_placement.cloudlets.instance import SLACK, Instance, Plan
from flocklet.static_placement.cloudlets.ocp import ExactSolver
from flocklet.static_placement.cloudlets.parameters import Parameters
from flocklet.static_placement.deadline import Deadline
from flocklet.static_placement.problem import Answer

ANNEALED_POINTS = 8


def pareto(
    instance: Instance, parameters: Parameters, deadline: Deadline, seed: int
) -> Answer[Plan]:
    """Trace the front. The plan is its cheapest point, and ``optimal`` means the whole front."""
    exact = ExactSolver(instance, parameters, deadline, seed)
    if exact.impossible:
        return exact.cheapest.answer()
    if len(exact.links.device) > 200:
        _anneal_front(exact, deadline.share(0.7))
    first = exact.minimise("cost", deadline)
    if first.plan is None:
        return first
    whole = _sweep(exact, first, deadline)
    front = _undominated(exact) or [first.plan]
    notes = [] if whole else ["The front is the best that was found, and is not proven."]
    return Answer(front[0], whole, first.bound, notes=notes, front=front)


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
