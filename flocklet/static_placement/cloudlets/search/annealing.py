"""Simulated annealing on a `SearchState`: five schedules of the same two kinds of move."""

import math
from collections.abc import Iterator

import numpy as np
from scipy import sparse

from flocklet.runtime.arrays import Floats
from flocklet.static_placement.cloudlets.instance import SLACK, Plan
from flocklet.static_placement.cloudlets.links import Links
from flocklet.static_placement.cloudlets.search.bound import Relaxation
from flocklet.static_placement.cloudlets.search.moves import move_cloudlets, move_devices
from flocklet.static_placement.cloudlets.search.schedule import schedule
from flocklet.static_placement.cloudlets.search.state import new_state
from flocklet.static_placement.deadline import Deadline

NEVER = 1e9
"""A penalty that nothing outweighs."""
MAX_MOVES = 200_000
"""Sets the most moves in a round."""
BATCH = 50_000
"""Moves of devices in one compiled call, so that the deadline and Ctrl-C are checked often."""


class Annealer:
    """Improves plans of one instance. Each schedule returns a valid plan, perhaps a partial one."""

    def __init__(self, links: Links, seed: int) -> None:
        self.links, self.random = links, np.random.default_rng(seed)
        self.state, latency = new_state(links)
        self._nowhere = self.state.links["point"] == len(links.instance.points)
        self._latency = latency / _latency_spread(links)
        cost = links.instance.inventory.cost
        self._cost = np.r_[cost, np.zeros((1, cost.shape[1]))]
        self._seconds = math.inf
        """For the moves of one kind in one round."""
        # Compile now, so that the schedules share out only the time that is left.
        self._move_devices(0, 0.0)
        self._move_cloudlets(0, 0.0, *self._budgets(math.inf))

    def pack(self, start: Plan, deadline: Deadline) -> Plan:
        """Fit the devices into the placed cloudlets, at the least latency.

        Each point's penalty grows while it is overloaded, and so becomes the price of its capacity.
        """
        state, best = self.state, None
        self._begin(start, 1.0, NEVER)
        weight = np.ones(len(state.points))
        for progress in self._schedule(300, deadline):
            self._penalise(0.0, weight / 2, weight)
            self._move_devices(20, _between(0.1, 0.01, progress))
            overloaded = state.overloaded()
            factor = 1.02 if overloaded.any() else 0.8
            weight = np.clip(weight * np.where(overloaded, 1.12, factor), 1e-3, NEVER / 1e3)
            if not overloaded.any() and not state.unserved().any():
                best = self._better(best, state.plan())
        return best or self._force_fit(weight, Deadline(max(deadline.remaining(), 0.2)))

    def _force_fit(self, weight: Floats, deadline: Deadline) -> Plan:
        """Raise the overload penalties until the devices fit, whatever the latency."""
        for _ in range(30):
            weight = np.minimum(weight * np.where(self.state.overloaded(), 3, 2), NEVER / 1e3)
            self._penalise(0.0, weight / 2, weight)
            self._move_devices(20, 0.1)
            if deadline.passed() or not (
                self.state.overloaded().any() or self.state.unserved().any()
            ):
                break
        return self.state.plan()

    def reassign(self, start: Plan, deadline: Deadline) -> Plan:
        """Lower the latency with no overload on the way, so that even a short run gains."""
        self._begin(start, 1.0, NEVER)
        self._penalise(NEVER / 1e3, 0.0, 0.0)
        for progress in self._schedule(60, deadline):
            self._move_devices(20, _between(0.03, 0.003, progress))
        return self.state.plan()

    def lower_latency(
        self,
        start: Plan,
        relaxation: Relaxation,
        budget: float,
        penalty: float,
        deadline: Deadline,
    ) -> Plan:
        """Move cloudlets to lower the latency within a `budget`, and then `pack`.

        Overloads are penalised lightly here, or no move would succeed where capacity is tight. A
        round is undone if the relaxation shows that its placement cannot hold the devices.
        """
        self._begin(start, 1.0, NEVER)
        accepted = start
        for progress in self._schedule(40, deadline.share(0.6)):
            self._penalise(0.0, penalty * progress, penalty * _between(0.3, 1.0, progress))
            self._move_devices(20, 0.0)
            temperature = _between(1.0, 0.05, progress)
            self._move_cloudlets(15, temperature, *self._budgets(budget, relaxation))
            current = self.state.raw_plan()
            if (current.types == accepted.types).all() or relaxation.admits(current.types):
                accepted = current
            else:
                self.state.set_plan(accepted)
        return self.pack(accepted, deadline)

    def lower_cost(self, start: Plan, deadline: Deadline) -> Plan:
        """Lower the cost, allowing infeasible plans along the way.

        The penalty of an unserved device or an overloaded point grows from each round to the next.
        """
        state = self.state
        self._begin(start, 0.0, 0.0)
        best, cost_weight = state.plan(), 1 / (self._cost[:-1].mean() or 1.0)
        share = 1 / max(state.demand[len(state.devices) : -1].mean(), 1.0)
        missed, weight = np.full(len(state.devices), 2 * share), np.full(len(state.points), share)
        prices = self._latency * share * 0.003
        for progress in self._schedule(300, deadline):
            prices[self._nowhere] = missed
            state.links["price"] = prices
            self._penalise(0.0, weight, weight * 0.03)
            temperature = _between(0.12, 0.025, progress)
            self._move_cloudlets(10, temperature, *self._budgets(math.inf), cost_weight)
            self._move_devices(15, share * 0.03)
            unserved, overloaded = state.unserved(), state.overloaded()
            best = self._better(best, state.plan())
            factor = 1.0 if unserved.any() or overloaded.any() else 0.95
            missed = np.minimum(missed * np.where(unserved, 1.5, factor), 1e6)
            weight = np.minimum(weight * np.where(overloaded, 1.3, factor), 1e6)
            closed = state.points["reach"] < 0
            weight[closed] = np.median(weight[~closed])
        return best

    def cover(self, start: Plan, deadline: Deadline) -> Plan:
        """Serve as many devices as possible, with capacity as a hard limit."""
        self._begin(start, 1e-3, 1.0)
        self._penalise(2.0, 1.0, 0.0)
        best, cost_weight = self.state.plan(), 0.5 / (self._cost.max() or 1.0)
        for progress in self._schedule(150, deadline):
            temperature = _between(1.0, 0.05, progress)
            self._move_cloudlets(10, temperature, *self._budgets(math.inf), cost_weight)
            self._move_devices(40, _between(0.05, 1e-4, progress))
            best = self._better(best, self.state.plan())
        return best

    def _schedule(self, rounds: int, deadline: Deadline) -> Iterator[float]:
        self._seconds = deadline.remaining() / 16
        return schedule(min(rounds, 10 + len(self.links.device) // 3), deadline)

    def _better(self, best: Plan | None, plan: Plan) -> Plan:
        return plan if best is None else min(best, plan, key=self.links.score)

    def _begin(self, start: Plan, latency_weight: float, unserved: float) -> None:
        self.state.set_plan(start)
        prices = np.where(self._nowhere, unserved, latency_weight * self._latency)
        self.state.links["price"] = prices

    def _penalise(self, constant: float, linear: Floats | float, square: Floats | float) -> None:
        points = self.state.points
        points["constant"], points["linear"], points["square"] = constant, linear, square

    def _budgets(self, money: float, relaxation: Relaxation | None = None) -> tuple[Floats, Floats]:
        """Return what each placement uses of the money and of each cut, and what is spare."""
        cuts = relaxation.cuts if relaxation else []
        cuts = cuts[:1] + cuts[1:][::-1][: 300_000 // self._cost.size]
        uses = np.zeros((*self._cost.shape, 1 + len(cuts)))
        uses[:, :, 0] = self._cost
        if cuts:
            offered = sparse.vstack([row for row, _ in cuts]).toarray()
            uses[:-1, :, 1:] = -offered.T.reshape(-1, uses.shape[1], len(cuts))
        kinds = self.state.points["kind"][:-1]
        allowed = np.array([money * SLACK, *(-needed for _, needed in cuts)])
        return uses, allowed - uses[kinds, np.arange(len(kinds))].sum(axis=0)

    def _move_devices(self, each: int, temperature: float) -> None:
        moves = min(each * len(self.state.devices), 5 * MAX_MOVES)
        draws = self.random.random((moves, 3))
        max_loss = self.random.exponential(temperature, moves)
        for batch in self._batches(moves, BATCH):
            move_devices(self.state, draws[batch], max_loss[batch])
        self.state.recount()

    def _move_cloudlets(
        self, each: int, temperature: float, uses: Floats, spare: Floats, cost_weight: float = 0.0
    ) -> None:
        points = len(self.state.points)
        moves = min(each * points, 1 + 50 * MAX_MOVES * points // len(self.state.links))
        draws, max_loss = (
            self.random.random((moves, 8)),
            self.random.exponential(temperature, moves),
        )
        for batch in self._batches(moves, 1 + 2 * BATCH * points // len(self.state.links)):
            move_cloudlets(self.state, draws[batch], max_loss[batch], uses, spare, cost_weight)
        self.state.recount()

    def _batches(self, moves: int, size: int) -> Iterator[slice]:
        """Yield the first batch of a round's moves, and as many more as its time allows."""
        deadline = Deadline(self._seconds)
        for first in range(0, max(moves, 1), size):
            yield slice(first, first + size)
            if deadline.passed():
                break


def _latency_spread(links: Links) -> float:
    """Return how much a device's latency typically differs between its points."""
    mean = np.bincount(links.device, links.latency) / np.maximum(np.bincount(links.device), 1)
    return float(np.sqrt(np.mean((links.latency - mean[links.device]) ** 2))) or 1.0


def _between(first: float, last: float, progress: float) -> float:
    return float(first * (last / first) ** progress)
