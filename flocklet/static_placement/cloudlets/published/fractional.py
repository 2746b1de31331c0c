"""LP-OCP-Cost, the relaxation that guides ACP and GACP, with the constraints as Bhatta prints them.

It is weaker than Flocklet's own: by constraint 2.3, part of a device may go to a point out of
range. That is why ACP can answer an infeasible instance, with upgrades.
"""

from dataclasses import dataclass, replace

import numpy as np

from flocklet.runtime.arrays import Floats, Ints
from flocklet.solver.highs import Status, solve
from flocklet.solver.program import Program
from flocklet.static_placement.cloudlets.diagnosis import infeasible
from flocklet.static_placement.cloudlets.instance import Plan
from flocklet.static_placement.cloudlets.links import Links
from flocklet.static_placement.deadline import Deadline
from flocklet.static_placement.problem import Answer

MAX_PAIRS = 300_000
"""Beyond this many devices × points, only the pairs in range have a variable."""
FEW_PAIRS = 10_000
SAMPLE = 10
"""Pairs for each device in the first program, if there are more than a few."""
UNSOLVED = (
    "Time ran out before the linear relaxation was solved, and this method starts from it. Raise "
    "the time limit, or use the method search."
)
UNFINISHED = (
    "Time ran out before the linear relaxation reached its optimum, so this method started from "
    "the best solution so far."
)
SET_UP_SECONDS = 4e-6
"""For each pair in a program. With less time than that, it is not started."""


@dataclass(frozen=True)
class Fractional:
    """A solution. The arrays list the shares that are above 0, by device."""

    cost: float
    cloudlets: float
    device: Ints
    point: Ints
    share: Floats
    optimal: bool = True
    """False if time ran out: it is then the optimum over a sample of the pairs."""


def without_solution(links: Links, status: Status) -> Answer[Plan]:
    """Return the answer of a method whose relaxation is infeasible or took too long."""
    return infeasible(links) if status == "infeasible" else Answer(None, notes=[UNSOLVED])


def solve_fractional(links: Links, deadline: Deadline, seed: int) -> Fractional | Status:
    """Return the solution, or else ``infeasible`` or ``timeout``.

    A large program starts from a random sample of its pairs, and takes in others for as long as
    their reduced costs are negative. That ends at a vertex of the whole program, and much sooner.
    """
    instance, devices, points = links.instance, len(links.demand), len(links.instance.points)
    device, point = links.device, links.point
    if devices * points <= MAX_PAIRS and not instance.allow_partial:
        device, point = np.divmod(np.arange(devices * points), points)
        connected = np.isfinite(instance.distance(device, point))
        device, point = device[connected], point[connected]
    if deadline.remaining() < SET_UP_SECONDS * min(len(device), len(device) / 4 + FEW_PAIRS):
        return "timeout"
    draws = np.random.default_rng(seed).random(len(device))
    taken = np.ones(len(device), dtype=bool)
    if len(device) > FEW_PAIRS:  # Pairs that every type reaches come first: they bind the least.
        far = instance.distance(device, point) > instance.inventory.radius.min()
        rank = np.arange(len(device)) - np.searchsorted(device, device)
        taken[np.lexsort((draws, far, device))] = rank < SAMPLE
    last: Fractional | Status = "timeout"
    while deadline.remaining() > SET_UP_SECONDS * taken.sum():
        program = _Program(links, device[taken], point[taken], not taken.all())
        limit = deadline.remaining()
        solution = solve(program, time_limit=limit, seed=seed, options={"presolve": "off"})
        if solution.values is None or solution.duals is None:
            return "infeasible" if solution.status == "infeasible" else last
        share, amounts = solution.values[program.used], solution.values[program.placed]
        cost, kept = float((amounts * instance.inventory.cost).sum()), share > 1e-9
        pairs = np.flatnonzero(taken)[kept]
        last = Fractional(
            cost, float(amounts.sum()), device[pairs], point[pairs], share[kept], False
        )
        gain = solution.duals[program.served][device]
        for rows, demand in zip(program.held, links.demand.T, strict=True):
            gain += solution.duals[rows][point] * demand[device]
        useful = (gain > 1e-7 * program.penalty) & ~taken
        if useful.any():
            taken |= useful & (draws <= np.quantile(draws[useful], min(devices / useful.sum(), 1)))
        elif solution.values[program.left].sum() > 1e-6 and not instance.allow_partial:
            taken[:] = True  # Only the whole program can tell whether it is infeasible.
        else:
            return replace(last, optimal=True)
    return last


class _Program(Program):
    """The program over some pairs. In a `sample`, a device may be left out at a high cost."""

    def __init__(self, links: Links, device: Ints, point: Ints, sample: bool) -> None:
        super().__init__()
        instance, inventory, add = links.instance, links.instance.inventory, self.add_constraints
        kinds, points, devices = map(np.arange, (*inventory.cost.shape, len(links.demand)))
        self.penalty, optional = 10 * inventory.cost.max() + 1, sample or instance.allow_partial
        placed = self.add_variables(inventory.cost.size, cost=inventory.cost.ravel())
        self.placed = placed = placed.reshape(inventory.cost.shape)
        self.used = used = self.add_variables(len(device))
        self.left = self.add_variables(len(devices), cost=self.penalty, upper=optional)
        self.served = add(
            len(devices), (device, used, 1), (devices, self.left, 1), lower=1, upper=1
        )
        add(len(kinds), (kinds[:, None], placed, 1), upper=inventory.count)
        must = instance.fixed.open
        add(len(must), (np.arange(len(must)), placed[:, must], 1), lower=1)
        self.held = [
            add(len(points), (point, used, need[device]), (points, placed, -room[:, None]), upper=0)
            for need, room in zip(links.demand.T, links.capacity.T, strict=True)
        ]
        # Constraints 2.7 and 2.8, then 2.3. Each is left out for pairs where the other implies it.
        unit, distance = inventory.radius.max() or 1.0, instance.distance(device, point)
        for offered, needed, pairs in (
            (np.ones(len(kinds)), np.ones(len(device)), distance < unit),
            (inventory.radius / unit, distance / unit, distance > inventory.radius.min()),
        ):
            total, rows = self.add_variables(len(points)), np.arange(pairs.sum())
            sums = (points, placed, offered[:, None]), (points, total, -1)
            add(len(points), *sums, lower=0, upper=0)
            limits = (rows, used[pairs], needed[pairs]), (rows, total[point[pairs]], -1)
            add(len(rows), *limits, upper=0)
