"""OCP, the integer program of Bhatta's section 2.2, in an equivalent and much tighter form.

Identical cloudlets are one type with a count, only pairs in range have a variable, and a pair is
tied to the types that reach it. That replaces constraints 2.2, 2.3, 2.7 and 2.9.
"""

import numpy as np

from flocklet.runtime.arrays import Floats, Ints
from flocklet.solver.hard_limit import solve_in_time
from flocklet.solver.highs import Options, unit_of
from flocklet.solver.program import Program
from flocklet.static_placement.cloudlets.instance import NONE, SLACK, Plan
from flocklet.static_placement.cloudlets.links import Links
from flocklet.static_placement.deadline import Deadline
from flocklet.static_placement.problem import Answer

KEEP_COUNTS: Options = {"presolve": "off"}
"""HiGHS's presolve would substitute the counts away."""
SET_UP_SECONDS = 3e-5
"""For each link. In less time the solver would find nothing."""


def can_solve(links: int, deadline: Deadline) -> bool:
    """Tell whether there is time to start the solver on a program with so many links."""
    return deadline.remaining() > SET_UP_SECONDS * links


def add_counts(program: Program, links: Links, needed: Floats) -> Ints:
    """Add (types,) integers, how many of each are placed, which hold the (resources,) `needed`."""
    count, rows = links.instance.inventory.count, np.arange(len(needed))
    taken = program.add_variables(len(count), upper=count, integer=True)
    program.add_constraints(1, (0, taken, 1), upper=len(links.instance.points))
    program.add_constraints(len(rows), (rows, taken[:, None], links.capacity), lower=needed / SLACK)
    return taken


def add_choice(program: Program, links: Links, needed: Floats) -> tuple[Ints, Ints]:
    """Add (types, points) binaries, at most one a point, with their costs; and the counts.

    The counts are redundant, but a few branches on them prove what thousands of branches on
    interchangeable points do not.
    """
    cost = links.instance.inventory.cost
    kinds, points = cost.shape
    least = np.where(links.instance.fixed.is_open(points), 1, -np.inf)
    placed = program.add_variables(cost.size, cost=cost.ravel(), integer=True).reshape(cost.shape)
    program.add_constraints(points, (np.arange(points), placed, 1), lower=least, upper=1)
    taken, rows = add_counts(program, links, needed), np.arange(kinds)
    program.add_constraints(kinds, (rows[:, None], placed, 1), (rows, taken, -1), lower=0, upper=0)
    return placed, taken


def chosen_types(placed: Floats) -> Ints:
    """Turn the values of (types, points) binaries into the type at each point."""
    return np.where(placed.max(axis=0) > 0.5, placed.argmax(axis=0), NONE)


class Formulation:
    """The program of one instance, in which any objective can be minimised and the rest capped."""

    def __init__(self, links: Links) -> None:
        self.links, self.program, self.options = links, Program(), KEEP_COUNTS
        partial = links.instance.allow_partial
        needed = links.demand.sum(axis=0) * (not partial)
        self.placed, self.taken = add_choice(self.program, links, needed)
        self.used = self.program.add_variables(len(links.device), integer=True)
        self.left = self.program.add_variables(len(links.demand), upper=partial, integer=True)
        self._add_service()
        self.objectives = {
            "unserved": (self.left, np.ones(len(self.left))),
            "cost": (self.placed.ravel(), links.instance.inventory.cost.ravel()),
            "latency": (self.used, links.latency),
        }
        self.caps = {
            name: self.program.add_constraints(1, (0, variables, weights / unit_of(weights)))
            for name, (variables, weights) in self.objectives.items()
        }

    def _add_service(self) -> None:
        links, add, used, placed = self.links, self.program.add_constraints, self.used, self.placed
        devices, points = len(links.demand), placed.shape[1]
        add(devices, (links.device, used, 1), (np.arange(devices), self.left, 1), lower=1, upper=1)
        for demand, capacity in zip(links.demand.T, links.capacity.T, strict=True):
            load = (links.point, used, demand[links.device])
            add(points, load, (np.arange(points), placed, -capacity[:, None]), upper=0)
        usable = [np.flatnonzero(links.usable(kind)) for kind in range(len(placed))]
        offers = [(rows, placed[kind, links.point[rows]], -1) for kind, rows in enumerate(usable)]
        add(len(used), (np.arange(len(used)), used, 1), *offers, upper=0)

    def cap(self, objective: str, most: float) -> None:
        """Admit only plans whose ``unserved``, ``cost`` or ``latency`` is at most this."""
        self.program.row_upper[self.caps[objective]] = most / unit_of(self.objectives[objective][1])

    def minimise(
        self, objective: str, start: Plan | None, deadline: Deadline, seed: int, nodes: int | None
    ) -> Answer[Plan]:
        """Solve for one objective, beginning from `start` if that is within the caps."""
        variables, weights = self.objectives[objective]
        self.program.cost[:] = 0
        self.program.cost[variables] = weights
        # The solver's usual tolerance could let a load exceed its capacity by a millionth.
        for tolerance in (1e-6, 1e-10):
            solution = solve_in_time(
                self.program,
                time_limit=deadline.remaining(),
                seed=seed,
                start=None if start is None else self._values(start),
                node_limit=nodes,
                options=self.options | {"mip_feasibility_tolerance": tolerance},
            )
            plan = None if solution.values is None else self._plan(solution.values)
            if plan is None or self._holds(plan):
                proven = solution.status in ("optimal", "infeasible")
                return Answer(plan, proven, solution.bound, objective)
        return Answer(None, False, solution.bound, objective)

    def _holds(self, plan: Plan) -> bool:
        load = np.zeros((len(plan.types) + 1, self.links.demand.shape[1]))
        np.add.at(load, plan.serving, self.links.demand)
        return bool((load[:-1] <= self.links.capacity[plan.types] * SLACK).all())

    def _values(self, plan: Plan) -> Floats:
        values, opened = np.zeros(len(self.program.cost)), np.flatnonzero(plan.types != NONE)
        values[self.placed[plan.types[opened], opened]] = 1
        values[self.taken] = values[self.placed].sum(axis=1)
        values[self.used] = plan.serving[self.links.device] == self.links.point
        values[self.left] = plan.serving == NONE
        return values

    def _plan(self, values: Floats) -> Plan:
        serving, used = np.full(len(self.left), NONE), values[self.used] > 0.5
        serving[self.links.device[used]] = self.links.point[used]
        return Plan(chosen_types(values[self.placed]), serving).without_idle(
            self.links.instance.fixed.open
        )
