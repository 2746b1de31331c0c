"""The least cost, from a mixed-integer program. The paper has no exact method."""

import numpy as np

from flocklet.runtime.arrays import Floats, Ints
from flocklet.runtime.errors import InputError
from flocklet.solver.hard_limit import solve_in_time
from flocklet.solver.program import Program
from flocklet.static_placement.deadline import Deadline
from flocklet.static_placement.edge_nodes import delays
from flocklet.static_placement.edge_nodes.instance import Instance, Parameters, Plan
from flocklet.static_placement.edge_nodes.search import search
from flocklet.static_placement.problem import Answer

MAX_STATIONS = 60
"""The program grows with the cube of the number of stations."""


def check_size(instance: Instance, parameters: Parameters) -> None:
    """Refuse a program that is too large."""
    if (count := len(instance.stations)) > MAX_STATIONS and parameters.node_limit != 0:
        raise InputError(
            f"exact takes at most {MAX_STATIONS} stations, and there are {count:,}. "
            "Use the method search."
        )


def exact(
    instance: Instance, parameters: Parameters, deadline: Deadline, seed: int
) -> Answer[Plan]:
    """Solve with a variable for each station, node and *level*, starting from the local search.

    A node's level is its longest transmission delay. Once that is fixed the servers that it needs
    are linear in its workload, and only the delays of actual pairs can be levels.
    """
    plan = search(instance, parameters, deadline.share(0.5), seed).plan
    assert plan is not None
    if parameters.node_limit == 0:
        return Answer(plan, notes=["With node_limit = 0, this is the plan of search."])
    formulation = _Formulation(instance)
    solution = solve_in_time(
        formulation.program,
        time_limit=deadline.remaining(),
        seed=seed,
        start=formulation.encode(plan),
        node_limit=parameters.node_limit,
        options={"presolve": "off"},  # It gains nothing here, and does not heed the time limit.
    )
    if solution.values is not None:
        found = delays.with_fewest_servers(instance, formulation.decode(solution.values))
        plan = min(plan, found, key=lambda each: delays.cost(instance, each))
    # The solver works to a tolerance, so its proof counts only if the plan's true cost meets it.
    cost, bound = delays.cost(instance, plan), solution.bound * instance.model.server_cost
    proven = solution.status != "infeasible" and cost <= bound * (1 + 1e-9)
    least = None if solution.status == "infeasible" else min(bound, cost)
    return Answer(plan, proven, least, notes=[] if proven else deadline.notes())


class _Formulation:
    """Costs are in servers. A *choice* is a station that joins a node at one of its levels."""

    def __init__(self, instance: Instance) -> None:
        model, everyone = instance.model, np.arange(len(instance.stations))
        self._delay = delays.transmission(instance, everyone[:, None], everyone)
        work = instance.stations.workloads * model.task_mbit / model.server_mbps
        setup = model.setup_cost / model.server_cost
        # A level is useless if it costs its own station more than a node of its own would.
        with np.errstate(divide="ignore", invalid="ignore"):
            alone = setup + np.maximum(np.ceil(work / model.threshold), 1)
            there = np.floor(work[:, None] / (model.threshold - self._delay))
        allowed, fixed = instance.stations.allowed, instance.stations.fixed.open
        worthwhile = (there <= alone[:, None]) | ~allowed[:, None]
        usable = (self._delay < model.threshold) & worthwhile & allowed
        usable[fixed] = fixed[:, None] == everyone
        self._levels = np.unique(
            np.column_stack([usable.nonzero()[1], self._delay[usable]]), axis=0
        )
        site, slowest = self._levels[:, 0].astype(np.int64), self._levels[:, 1]
        self._station, self._level = (usable[:, site] & (self._delay[:, site] <= slowest)).nonzero()
        self._site = site[self._level]

        program = self.program = Program()
        self._joins = program.add_variables(len(self._station), integer=True)
        self._servers = program.add_variables(len(everyone), cost=1, upper=np.inf, integer=True)
        # A node is open at a level when its own station joins it there.
        own = self._station == self._site
        opened = np.empty(len(site), np.int64)
        opened[self._level[own]] = self._joins[own]
        program.cost[opened] = setup
        guests = np.arange(np.count_nonzero(~own))
        needed = work[self._station] / (model.threshold - slowest[self._level])
        servers = (everyone, self._servers, 1)
        program.add_constraints(len(everyone), (self._station, self._joins, 1), lower=1, upper=1)
        program.add_constraints(
            len(guests),
            (guests, self._joins[~own], 1),
            (guests, opened[self._level[~own]], -1),
            upper=0,
        )
        program.add_constraints(len(everyone), servers, (self._site, self._joins, -needed), lower=0)
        program.add_constraints(len(everyone), servers, (site, opened, -1), lower=0)

    def encode(self, plan: Plan) -> Floats:
        """Return the values of the variables for a plan."""
        slowest = np.zeros(len(plan.assignment))
        delay = self._delay[np.arange(len(slowest)), plan.assignment]
        np.maximum.at(slowest, plan.assignment, delay)
        at_level = self._levels[self._level, 1] == slowest[self._site]
        joins = (plan.assignment[self._station] == self._site) & at_level
        return np.concatenate([joins, plan.servers]).astype(np.float64)

    def decode(self, values: Floats) -> Ints:
        """Return each station's node. Choices are in the order of their stations."""
        return np.asarray(self._site[values[self._joins] > 0.5])
