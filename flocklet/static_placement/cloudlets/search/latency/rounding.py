"""Round a fractional placement of several types to one that is within a budget."""

from copy import deepcopy

from flocklet.runtime.arrays import Floats, Ints
from flocklet.solver.highs import solve, unit_of
from flocklet.static_placement.cloudlets.formulation import KEEP_COUNTS, chosen_types
from flocklet.static_placement.cloudlets.instance import SLACK
from flocklet.static_placement.cloudlets.search.bound import Relaxation
from flocklet.static_placement.deadline import Deadline


def round_placement(
    relaxation: Relaxation, placed: Floats, budget: float, deadline: Deadline
) -> Ints | None:
    """Return (points,) types near (types, points) `placed` that could hold the devices."""
    cost = relaxation.links.instance.inventory.cost
    unit, options = unit_of(cost), KEEP_COUNTS | {"mip_rel_gap": 0.01}
    for _ in range(10):
        if deadline.passed():
            break
        program = deepcopy(relaxation.program)
        program.add_constraints(1, (0, relaxation.placed, cost / unit), upper=budget * SLACK / unit)
        program.cost[relaxation.placed] = -placed
        solution = solve(program, time_limit=deadline.remaining(), node_limit=50, options=options)
        if solution.values is None:
            break
        if relaxation.admits(types := chosen_types(solution.values[relaxation.placed])):
            return types
    return None
