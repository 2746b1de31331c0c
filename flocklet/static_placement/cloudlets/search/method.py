"""`search`, Flocklet's own method: the least cost, and then the least latency at that cost."""

import math
from dataclasses import replace

from flocklet.static_placement.cloudlets.instance import SLACK, Instance, Parameters, Plan
from flocklet.static_placement.cloudlets.links import find_links
from flocklet.static_placement.cloudlets.search.cost_search import PATIENCE, CostSearch
from flocklet.static_placement.cloudlets.search.latency_search import LatencySearch
from flocklet.static_placement.deadline import Deadline
from flocklet.static_placement.problem import Answer

NODES = 300
"""Branch-and-bound nodes for each solve along the way."""
FEW_LINKS = 600
"""Up to this size the solver usually proves the second objective within a second or two."""
PROVABLE_LINKS = 2_500
"""The same for the links that the Lagrangian bound leaves."""
PROVEN = "The latency is proven the least at this cost."
UNPROVEN = "The latency is the least that was found at this cost, and is not proven."


def search(
    instance: Instance, parameters: Parameters, deadline: Deadline, seed: int
) -> Answer[Plan]:
    """Bring a plan and a bound together for cost, and then for latency at that cost."""
    nodes = parameters.node_limit or NODES
    found = CostSearch(find_links(instance), seed)
    hurried = parameters.refine and found.hurried(deadline)
    found.run(deadline, 0.6 if hurried else 0.8, nodes)
    if found.bound == math.inf:
        return found.answer()
    if found.score.unserved:
        return found.answer("No plan that serves every device was found, but one may exist.")
    if not parameters.refine:
        _lower_latency(found, deadline.share(0.97))
    elif not found.median_search(found.score.cost):
        if hurried and found.can_anneal(deadline.share(0.5)):
            found.offer(found.annealer.reassign(found.plan, deadline.share(0.4)))
        _lower_latency(found, deadline.share(0.5))
    fastest = LatencySearch(found, found.plan, found.score.cost)
    if parameters.refine:
        fastest.run(deadline.share(0.95))
    if fastest.links_left <= (PROVABLE_LINKS if parameters.refine else FEW_LINKS):
        fastest.branch(deadline.share(0.95), nodes)
    proven = found.score.latency <= fastest.bound * SLACK
    return replace(found.answer(PROVEN if proven else UNPROVEN), second_bound=fastest.bound)


def _lower_latency(found: CostSearch, deadline: Deadline) -> None:
    """Anneal repeatedly from the best plan, penalising overloads more after each failure."""
    failures, longest = 0, 0.0
    while (
        failures <= PATIENCE and deadline.remaining() > longest / 3 and found.can_anneal(deadline)
    ):
        before, penalty, run = found.score, 3.0**failures, deadline.share(1.0)
        plan = found.annealer.lower_latency(found.plan, found.relaxation, before.cost, penalty, run)
        gained = found.offer(plan) or found.score.latency < before.latency * (1 - 5e-4)
        failures, longest = 0 if gained else failures + 1, max(longest, run.elapsed())
