"""The linear relaxation of Maia et al., section V."""

import numpy as np

from flocklet.solver.highs import solve
from flocklet.static_placement.deadline import Deadline
from flocklet.static_placement.iot_services import evaluator
from flocklet.static_placement.iot_services.baselines import cloud, greedy
from flocklet.static_placement.iot_services.instance import Allocation, Instance, allocation_of
from flocklet.static_placement.iot_services.relaxation import Relaxation
from flocklet.static_placement.problem import Answer

TOLERANCE_MS = 1e-6


def milp(instance: Instance, deadline: Deadline, seed: int) -> Answer[Allocation]:
    """Solve problem 21, whose value is a lower bound on the true violation and no more.

    The better of the greedy and cloud allocations starts the solver, gives the paper's constant E,
    and is the answer if the solver's is truly worse. An application that meets its deadline in the
    cloud stays there, which frees the edge and cannot raise the optimum.
    """

    def violation(allocation: Allocation) -> float:
        return evaluator.violation_ms(instance, allocation)

    remote = cloud(instance)
    best = min(greedy(instance), remote, key=violation)
    if violation(best) == 0:
        return Answer(best, proven=True, bound=0.0)
    late = np.flatnonzero(evaluator.lateness_ms(instance, remote) > 0)
    relaxation = Relaxation(instance, late, violation(best))
    start = relaxation.values_of(best)
    solution = solve(relaxation.program, time_limit=deadline.remaining(), seed=seed, start=start)
    if solution.values is not None:
        flows = remote.flows.copy()
        flows[late] = relaxation.flows_of(solution.values)
        found = allocation_of(instance, flows)
        # The solver's tolerances are looser than the evaluator's.
        if not evaluator.broken_constraints(instance, found):
            best = min(found, best, key=violation)
    bound = 0.0 if solution.status == "infeasible" else min(max(solution.bound, 0), violation(best))
    note = (
        "The relaxation was solved. Its value is the bound."
        if solution.status == "optimal"
        else "The solver stopped before it had solved the relaxation."
    )
    return Answer(best, proven=violation(best) <= bound + TOLERANCE_MS, bound=bound, notes=[note])
