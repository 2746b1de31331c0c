"""`search`, Flocklet's own method: the least cost, and then the least latency at that cost."""

import math

from flocklet.static_placement.cloudlets.cost_search import PATIENCE, CostSearch
from flocklet.static_placement.cloudlets.formulation import Formulation
from flocklet.static_placement.cloudlets.instance import SLACK, Instance, Parameters, Plan
from flocklet.static_placement.cloudlets.links import find_links
from flocklet.static_placement.deadline import Deadline
from flocklet.static_placement.problem import Answer

NODES = 300
"""Branch-and-bound nodes for each solve along the way."""
FEW_LINKS = 600
"""Up to this size the solver usually proves the second objective within a second or two."""


def search(
    instance: Instance, parameters: Parameters, deadline: Deadline, seed: int
) -> Answer[Plan]:
    """Find a lower bound on cost, assign the devices to the bound's placement, then anneal."""
    nodes = parameters.node_limit or NODES
    found = CostSearch(find_links(instance), seed)
    found.run(deadline.share(0.8), nodes)
    if found.bound == math.inf:
        return found.answer()
    if found.score.unserved:
        return found.answer("No plan that serves every device was found, but one may exist.")
    _lower_latency(found, deadline.share(0.97))
    if _prove_latency(found, deadline.share(0.95), nodes):
        return found.answer("The latency is proven the least at this cost.")
    return found.answer("The latency is the least that was found at this cost, and is not proven.")


def _lower_latency(found: CostSearch, deadline: Deadline) -> None:
    """Anneal repeatedly from the best plan, penalising overloads more after each failure."""
    failures, longest = 0, 0.0
    while failures <= PATIENCE and deadline.remaining() > longest / 3:
        before, penalty, run = found.score, 3.0**failures, deadline.share(1.0)
        plan = found.annealer.lower_latency(found.plan, found.relaxation, before.cost, penalty, run)
        gained = found.offer(plan) or found.score.latency < before.latency * (1 - 5e-4)
        failures, longest = 0 if gained else failures + 1, max(longest, run.elapsed())


def _prove_latency(found: CostSearch, deadline: Deadline, nodes: int) -> bool:
    if len(found.links.device) > FEW_LINKS or deadline.passed():
        return False
    formulation = Formulation(found.links)
    formulation.cap("unserved", 0)
    formulation.cap("cost", found.score.cost * SLACK)
    answer = formulation.minimise("latency", found.plan, deadline, found.seed, nodes)
    found.offer(answer.plan)
    return answer.proven and answer.plan is not None
