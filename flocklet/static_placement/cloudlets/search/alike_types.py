"""Types that differ only in name are one type to a search, as when each cloudlet has its own."""

from dataclasses import replace

import numpy as np

from flocklet.static_placement.cloudlets.instance import (
    Instance,
    Inventory,
    Parameters,
    Plan,
    Solve,
)
from flocklet.static_placement.deadline import Deadline
from flocklet.static_placement.problem import Answer


def on_merged_types(method: Solve) -> Solve:
    """Make a method solve the instance with such types merged. Its plans must have no upgrades."""

    def solve(
        instance: Instance, parameters: Parameters, deadline: Deadline, seed: int
    ) -> Answer[Plan]:
        old, alike = instance.inventory, dict[bytes, list[int]]()
        for kind, facts in enumerate(np.c_[old.capacity, old.radius, old.cost]):
            alike.setdefault(facts.tobytes(), []).append(kind)
        if len(alike) == len(old.names) or not parameters.refine:
            return method(instance, parameters, deadline, seed)
        groups = list(alike.values())
        first = [group[0] for group in groups]
        members = [[each for kind in group for each in old.members[kind]] for group in groups]
        names = [old.names[kind] for kind in first]
        merged = Inventory(names, members, old.capacity[first], old.radius[first], old.cost[first])

        def restored(plan: Plan) -> Plan:
            types = plan.types.copy()
            for kind, group in enumerate(groups):
                points = np.flatnonzero(plan.types == kind)
                types[points] = np.repeat(group, old.count[group])[: len(points)]
            return Plan(types, plan.serving)

        answer = method(replace(instance, inventory=merged), parameters, deadline, seed)
        front = [restored(plan) for plan in answer.front]
        return replace(answer, plan=answer.plan and restored(answer.plan), front=front)

    return solve
