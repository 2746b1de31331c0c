"""A lower bound on cost: choose the cloudlets, and only ask that their capacity could suffice.

For any set of devices, the cloudlets that reach some of them must be able to hold them all. With
every device in the set, that is the capacity bound; with one, it says that the device is in range.
Other sets are added when a maximum flow shows that a placement fails them (Benders' cuts).
"""

import math

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, connected_components, maximum_flow

from flocklet.runtime.arrays import Floats, Ints
from flocklet.solver.highs import Solution, solve, unit_of
from flocklet.solver.program import Program
from flocklet.static_placement.cloudlets.formulation import KEEP_COUNTS, add_choice, add_counts
from flocklet.static_placement.cloudlets.instance import NONE, SLACK
from flocklet.static_placement.cloudlets.links import Links
from flocklet.static_placement.deadline import Deadline

FEW_TYPES = 8


def capacity_bound(links: Links, deadline: Deadline) -> float:
    """Return the least cost of cloudlets that hold the total demand, each at its cheapest point."""
    program = Program()
    taken = add_counts(program, links, links.demand.sum(axis=0))
    program.cost[taken] = links.instance.inventory.cost.min(axis=1)
    return max(solve(program, time_limit=deadline.remaining(), node_limit=1000).bound, 0.0)


def add_budget(
    program: Program, placed: Ints, taken: Ints, links: Links, budget: float, deadline: Deadline
) -> None:
    """Limit the cost, and add what follows from whole cloudlets having to hold the demand.

    At the least cost that often fixes the count of each type, and leaves nothing to spend on
    dearer points. A linear program sees neither.
    """
    cost = links.instance.inventory.cost
    if budget >= cost.max(axis=0).sum():
        return
    cheapest, unit, budget = cost.min(axis=1), unit_of(cost), budget * SLACK
    program.add_constraints(1, (0, placed, cost / unit), upper=budget / unit)
    spare = max(budget - capacity_bound(links, deadline.share(0.05)), 0) + 1e-5 * unit
    surcharge = cost - cheapest[:, None]
    program.add_constraints(1, (0, placed, surcharge / unit), upper=spare / unit)
    program.upper[placed[surcharge > spare]] = 0
    counts = Program()
    count = add_counts(counts, links, links.demand.sum(axis=0))
    counts.add_constraints(1, (0, count, cheapest / unit), upper=budget / unit)
    for kind in count if len(count) <= FEW_TYPES else ():
        for sign, limits in ((1, program.lower), (-1, program.upper)):
            counts.cost[:] = sign * (count == kind)
            least = solve(counts, time_limit=deadline.remaining() / 20, node_limit=200).bound
            if math.isfinite(least):
                limits[taken[kind]] = sign * max(
                    math.ceil(least - 1e-5), sign * limits[taken[kind]]
                )


class Relaxation:
    """The program over cloudlets alone, with the sets of devices found so far."""

    def __init__(self, links: Links) -> None:
        self.links, self.program = links, Program()
        self.placed, _ = add_choice(self.program, links, links.demand.sum(axis=0))
        self.cuts: list[tuple[sparse.csr_array, float]] = []
        """For each set and resource: what each (1, placements) offers it, and what it needs."""
        usable = [np.flatnonzero(links.usable(kind)) for kind in range(len(self.placed))]
        devices = np.concatenate([links.device[each] for each in usable])
        columns = np.concatenate([self.placed[k, links.point[u]] for k, u in enumerate(usable)])
        shape = (len(links.demand), self.placed.size)
        self._reaches = sparse.csr_array((np.ones(len(devices)), (devices, columns)), shape)
        self._capacity = np.repeat(links.capacity, self.placed.shape[1], axis=0)
        self._require(np.arange(len(links.demand)))

    def solve(self, deadline: Deadline, seed: int, nodes: int) -> Solution:
        """Find the cheapest placement that passes every set so far."""
        limit = deadline.remaining()
        return solve(
            self.program, time_limit=limit, seed=seed, node_limit=nodes, options=KEEP_COUNTS
        )

    def tighten(self, deadline: Deadline, rounds: int) -> float:
        """Add the sets that fractional placements fail, and return the bound that they give."""
        bound = 0.0
        for _ in range(rounds):
            solution = solve(self.program, time_limit=deadline.remaining(), relax=True)
            bound = max(bound, solution.bound)
            if solution.values is None or deadline.passed():
                break
            if not self._cut(solution.values[self.placed].ravel()):
                break
        return bound

    def admits(self, types: Ints) -> bool:
        """Tell whether (points,) types suffice if demands may be split. If not, add the cuts."""
        values, opened = np.zeros(self.placed.shape), np.flatnonzero(types != NONE)
        values[types[opened], opened] = 1
        return not self._cut(values.ravel())

    def _cut(self, values: Floats) -> bool:
        missed = np.flatnonzero(self._reaches @ values < 1 - 1e-6)
        # The devices with the fewest options usually imply the others.
        hardest = missed[np.argsort(np.diff(self._reaches.indptr)[missed], kind="stable")]
        rows = self._reaches[hardest[: max(30, len(missed) // 5)]].tocoo()
        self.program.add_constraints(rows.shape[0], (rows.row, rows.col, 1), lower=1)
        known = len(self.cuts)
        for resource in range(self.links.demand.shape[1]):
            for devices in self._groups_short_of_capacity(values, resource):
                self._require(devices, values)
        return len(missed) > 0 or len(self.cuts) > known

    def _require(self, devices: Ints, failed_by: Floats | None = None) -> None:
        demand = self.links.demand[devices]
        offers = np.minimum(self._capacity, self._reaches[devices].T @ demand)
        for offered, needed in zip(offers.T, demand.sum(axis=0) / SLACK, strict=True):
            if failed_by is None or failed_by @ offered < needed - 1e-4:
                useful = np.flatnonzero(offered)
                self.program.add_constraints(1, (0, useful, offered[useful]), lower=needed)
                self.cuts.append((sparse.csr_array(offered[None]), needed))

    def _groups_short_of_capacity(self, values: Floats, resource: int) -> list[Ints]:
        """Return the groups of devices whose demand cannot flow to the placed cloudlets."""
        demand, used = self.links.demand[:, resource], np.flatnonzero(values > 1e-6)
        edges, total = self._reaches[:, used].tocoo(), demand.sum() + 1
        capacity = np.minimum(self._capacity[used, resource] * values[used], total)
        devices, nodes = len(demand), len(demand) + len(used)
        source, sink = nodes, nodes + 1
        tails = np.r_[np.full(devices, source), edges.row, np.arange(devices, nodes)]
        heads = np.r_[np.arange(devices), devices + edges.col, np.full(len(used), sink)]
        limits = np.r_[demand, np.full(edges.nnz, total), capacity]
        # scipy's flows are 32-bit integers. Rounding can only hide a set, never make a false cut.
        whole = np.ceil(limits * 2.0 ** (29 - np.frexp(total)[1])).astype(np.int32)
        ends = (tails.astype(np.int32), heads.astype(np.int32))
        graph = sparse.csr_array((whole, ends), (nodes + 2, nodes + 2))
        residual = (graph - maximum_flow(graph, source, sink).flow) > 0
        stuck = np.sort(breadth_first_order(residual, source, return_predecessors=False))[:-1]
        count, group = connected_components(graph[stuck][:, stuck], directed=False)
        groups = [stuck[(group == each) & (stuck < devices)] for each in range(count)]
        return [members for members in groups if len(members) > 1]
