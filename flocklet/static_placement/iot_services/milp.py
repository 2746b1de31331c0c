"""The linear relaxation of Maia et al., section V: problem 21, with McCormick envelopes."""

import numpy as np

from flocklet.runtime.arrays import Floats, Ints
from flocklet.solver.hard_limit import solve_in_time
from flocklet.solver.program import Program
from flocklet.static_placement.deadline import Deadline
from flocklet.static_placement.iot_services import evaluator
from flocklet.static_placement.iot_services.baselines import cloud, greedy
from flocklet.static_placement.iot_services.instance import CPU, Allocation, Instance, allocation_of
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
    solution = solve_in_time(
        relaxation.program, time_limit=deadline.remaining(), seed=seed, start=start
    )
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


class Relaxation:
    """The program for some applications, with a violation of at most `ceiling_ms` (the paper's E).

    Flows exist only from nodes with requests. Constraint 17 is left out: an instance's replicas are
    stable under any load, and a replica without load is dropped from the answer.
    """

    def __init__(self, instance: Instance, applications: Ints, ceiling_ms: float) -> None:
        self._instance, self._applications, self._ceiling = instance, applications, ceiling_ms
        requests = instance.requests[applications]
        nodes = requests.shape[1]
        # A replica is a pair of application and node; a flow is a pair of source and node.
        self._app = np.repeat(applications, nodes)
        self._total = np.repeat(requests.sum(axis=1), nodes)
        self._flow_index = np.nonzero(np.repeat(requests[:, :, None], nodes, axis=2))
        row, source, node = self._flow_index
        self._replica = row * nodes + node
        self._size = requests[row, source]

        self.program = program = Program()
        replicas, flows = len(self._app), len(row)
        self._violation = program.add_variables(1, cost=1, upper=ceiling_ms)
        self._hosts = program.add_variables(replicas, integer=True)
        self._load = program.add_variables(replicas, upper=self._total)
        self._violation_by_load = program.add_variables(replicas, upper=np.inf)
        self._exists = program.add_variables(flows, integer=True)
        self._flow = program.add_variables(flows, upper=self._size, integer=True)
        self._exists_by_load = program.add_variables(flows, upper=np.inf)
        self._route_requests()
        self._limit_resources()
        self._envelop_products()
        self._meet_deadlines()

    def values_of(self, allocation: Allocation) -> Floats:
        """Return the variables of an allocation whose violation is within the ceiling."""
        flows = allocation.flows[self._applications]
        load, flow = flows.sum(axis=1).ravel(), flows[self._flow_index]
        values = np.empty(len(self.program.cost))
        values[self._violation] = self._ceiling
        values[self._hosts], values[self._load] = load > 0, load
        values[self._violation_by_load] = self._ceiling * load
        values[self._exists], values[self._flow] = flow > 0, flow
        values[self._exists_by_load] = (flow > 0) * load[self._replica]
        return values

    def flows_of(self, values: Floats) -> Ints:
        """Return the (these applications, sources, hosts) flows of a solution."""
        flows = np.zeros((len(self._applications), *self._instance.delay_ms.shape[1:]), np.int64)
        flows[self._flow_index] = values[self._flow]
        return flows

    def _require(
        self, *terms: tuple[Ints, Floats | Ints | float], at_most: Floats | Ints | float = 0
    ) -> None:
        """Add a row for each index of the first term: Σ variables × coefficients ≤ `at_most`."""
        rows = np.arange(len(terms[0][0]))
        self.program.add_constraints(len(rows), *((rows, *term) for term in terms), upper=at_most)

    def _route_requests(self) -> None:
        """Add equation 3 and constraints 6 to 9."""
        add, nodes = self.program.add_constraints, len(self._instance.capacity)
        replicas, flows = np.arange(len(self._app)), np.arange(len(self._flow))
        add(
            len(replicas),
            (self._replica, self._flow, 1),
            (replicas, self._load, -1),
            lower=0,
            upper=0,
        )
        most = self._instance.max_replicas[self._applications]
        add(len(most), (replicas // nodes, self._hosts, 1), lower=1, upper=most)
        # For binary variables this is constraint 7, without a factor that weakens the bound.
        self._require((self._exists, 1), (self._hosts[self._replica], -1))
        self._require((self._exists, 1), (self._flow, -1))
        self._require((self._flow, 1), (self._exists, -self._size))
        sizes = self._size[::nodes]
        add(len(sizes), (flows // nodes, self._flow, 1), lower=sizes, upper=sizes)

    def _limit_resources(self) -> None:
        """Add constraint 16."""
        instance = self._instance
        node = np.arange(len(self._app)) % len(instance.capacity)
        for resource, capacity in enumerate(instance.capacity.T):
            self.program.add_constraints(
                len(capacity),
                (node, self._load, instance.demand_per_request[self._app, resource]),
                (node, self._hosts, instance.demand_per_replica[self._app, resource]),
                upper=capacity,
            )

    def _envelop_products(self) -> None:
        """Add constraints 19b and 19c. The paper prints γ for Q·γ in 19b."""
        product, load = self._exists_by_load, self._load[self._replica]
        total = self._total[self._replica]
        self._require((product, 1), (load, -1))
        self._require((product, 1), (self._exists, -total))
        self._require((product, -1), (load, 1), (self._exists, total), at_most=total)
        product, load, total = self._violation_by_load, self._load, self._total
        ceiling = self._ceiling
        self._require((product, 1), (load, -ceiling))
        self._require((product, 1), (self._violation, -total))
        self._require(
            (product, -1), (load, ceiling), (self._violation, total), at_most=ceiling * total
        )

    def _meet_deadlines(self) -> None:
        """Add constraint 20."""
        instance, app = self._instance, self._app[self._replica]
        delay = instance.delay_ms[self._applications][self._flow_index]
        spare, base = instance.spare_per_request[app], instance.demand_per_replica[app, CPU]
        self._require(
            (self._exists_by_load, delay * spare),
            (self._violation_by_load[self._replica], -spare),
            (self._load[self._replica], -instance.deadline_ms[app] * spare),
            (self._exists, base * delay + instance.work[app]),
            (self._violation, -base),
            at_most=base * instance.deadline_ms[app],
        )
