"""``optimal``: each slot's best association, as an integer program."""

import numpy as np

from flocklet.runtime.arrays import Ints
from flocklet.user_code.links import Links
from flocklet.world.key_types import Repeats
from flocklet.world.records import NOBODY

MOST_DEVICES = 2_000
UNPROVEN = "slots without a proof"
"""The key in the rule's memory."""


def optimal(links: Links, *, nodes: Repeats = 200) -> Ints:
    """Serve the most priority devices, then the most devices, and then with the fewest switches.

    The search stops after so many `nodes`, and not by the clock, so a run can be repeated.
    """
    from flocklet.solver.highs import solve
    from flocklet.solver.program import Program

    devices, count = links.devices, len(links.devices)
    # The solver favours early variables in a tie, so they must not be in the order of the numbers.
    place = links.random().argsort().argsort()
    order = place[links.device].argsort(kind="stable")
    device, cloudlet = links.device[order], links.cloudlet[order]
    before = devices.served_by[device]

    program = Program()
    used = program.add_variables(len(device), integer=True)
    program.add_constraints(count, (place[device], used, 1), upper=1)
    program.add_constraints(
        len(links.capacity), (cloudlet, used, devices.demand[device]), upper=links.capacity
    )
    aims = [devices.priority[device], np.ones(len(device), np.bool_)]
    costs = [-aim.astype(np.float64) for aim in aims if aim.any()]
    costs.append(((before != NOBODY) & (before != cloudlet)).astype(np.float64))

    best, is_proven = np.zeros(len(device)), True
    for cost in costs:
        program.cost = cost
        solution = solve(program, start=best, node_limit=nodes)
        best = best if solution.values is None else solution.values
        is_proven &= solution.status == "optimal"
        program.add_constraints(1, (0, used, cost), upper=cost @ best)
    links.memory[UNPROVEN] = links.memory.get(UNPROVEN, 0) + (not is_proven)

    chosen = np.full(count, NOBODY)
    chosen[device[best > 0.5]] = cloudlet[best > 0.5]
    return chosen
