"""A lower bound on latency within a budget, by Lagrangian relaxation.

A device need not be served exactly once, but pays a reward whenever it is. Each cloudlet then
fills its own knapsack, and a small linear program chooses the cloudlets. Any rewards give a bound,
and Barahona and Anbil's volume algorithm raises it towards that of the linear relaxation.
"""

import numpy as np

from flocklet.runtime.arrays import Bools, Floats
from flocklet.solver.program import Program
from flocklet.solver.repeated import RepeatedProgram
from flocklet.static_placement.cloudlets.formulation import add_choice
from flocklet.static_placement.cloudlets.links import Links
from flocklet.static_placement.cloudlets.search.bound import add_budget
from flocklet.static_placement.cloudlets.search.latency.knapsack import fill, new_knapsacks
from flocklet.static_placement.deadline import Deadline


class Lagrangian:
    """The best rewards so far, for an instance in which every device has a link."""

    def __init__(self, links: Links, budget: float, deadline: Deadline) -> None:
        self.links, self._knapsacks = links, new_knapsacks(links)
        self.kept = np.arange(len(links.device))
        """Which of the first links are still in `links`."""
        program, cost = Program(), links.instance.inventory.cost
        self._placed, taken = add_choice(program, links, links.demand.sum(axis=0))
        add_budget(program, self._placed, taken, links, budget, deadline)
        self._choice, self._cost = RepeatedProgram(program), np.zeros(len(program.cost))
        self._reward = links.nearest()
        self.bound = float(self._reward.sum())
        self.placed = np.zeros(cost.shape)
        """(types, points) a running mean of the choices, which nears the linear relaxation's."""
        self.possible = program.upper[self._placed]
        """(types, points) 0 where `discard` has ruled a placement out, else 1."""
        self._direction, self._step, self._failures = np.ones(len(self._reward)), 0.5, 0
        self._price, self._rise = np.zeros(cost.shape), np.zeros(cost.shape)
        # Compile now, so that the stages share out only the time that is left.
        fill(self._knapsacks, self._reward, self.placed, np.zeros(len(self._reward)))

    @property
    def converged(self) -> bool:
        """Whether more steps would hardly raise the bound."""
        return self._step < 1e-3

    def advance(self, steps: int, target: float, deadline: Deadline) -> None:
        """Take steps whose length suits `target`, the latency of the best plan."""
        for _ in range(steps):
            if self.converged or deadline.passed() or self.bound >= target:
                return
            length = self._step * (target - self.bound) / max((self._direction**2).sum(), 1e-9)
            self._try(self._reward + length * self._direction, deadline)

    def _try(self, reward: Floats, deadline: Deadline) -> None:
        knapsacks, served = self._knapsacks, np.zeros(len(reward))
        fill(knapsacks, reward, self.possible, np.zeros(len(reward)))
        self._cost[self._placed] = -knapsacks.gain * self.possible
        if (vertex := self._choice.solve(self._cost, deadline.remaining())) is None:
            self._step = 0.0
            return
        placed, bound = vertex.values[self._placed] * self.possible, reward.sum() + vertex.bound
        fill(knapsacks, reward, placed, served)
        lacking, old = 1 - served, self._direction
        # The mean that is shortest, within limits, makes the best direction.
        shortest = (old * (old - lacking)).sum() / max(((old - lacking) ** 2).sum(), 1e-9)
        weight = min(max(shortest, 0.05), 0.5)
        self._direction = old + weight * (lacking - old)
        self.placed += weight * (placed - self.placed)
        if bound > self.bound:
            self.bound, self._reward, self._failures = float(bound), reward, 0
            self._price = knapsacks.price.copy()
            self._rise = np.maximum(vertex.reduced_costs[self._placed], 0)
            self._step = min(self._step * (1.1 if (old * lacking).sum() >= 0 else 1.0), 2.0)
        else:
            self._failures += 1
            self._step *= 1.0 if self._failures % 15 else 0.66

    def discard(self, most: float) -> None:
        """Drop the links and placements that no plan with a latency of at most `most` can use.

        From then on, `bound` holds only for such plans.
        """
        links, spare = self.links, most - self.bound
        self.possible[self._rise > spare] = 0
        kept: Bools = np.zeros(len(links.device), dtype=bool)
        loss = links.latency - self._reward[links.device]
        for kind, weight in enumerate(self._knapsacks.weight):
            crowding = self._price[kind, links.point] * weight[links.device]
            rise = np.where(self.possible[kind], self._rise[kind], np.inf)[links.point]
            kept |= links.usable(kind) & (rise + np.maximum(loss + crowding, 0) <= spare)
        self.links, self.kept = links.only(kept), self.kept[kept]
        self._knapsacks = new_knapsacks(self.links)
