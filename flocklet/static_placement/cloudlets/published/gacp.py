"""``gacp``: the genetic algorithm of Bhatta's chapter 3 (Algorithms 1 to 5).

As printed, it never ends if too few placements reach the coverage threshold, or if none covers
every device. Here an empty queue is filled again, and if nothing in it reached the threshold, that
falls to the best coverage seen, for this generation. The best generation's choice is returned.
The final assignment, which the text leaves open, gives each device the nearest cloudlet with room.
"""

import math

import numpy as np
from scipy.spatial import KDTree

from flocklet.runtime.arrays import Floats, Ints
from flocklet.runtime.compiled import kernel
from flocklet.static_placement.cloudlets.diagnosis import obvious_obstacles
from flocklet.static_placement.cloudlets.fixed_points import with_open_points
from flocklet.static_placement.cloudlets.instance import NONE, SLACK, Instance, Parameters, Plan
from flocklet.static_placement.cloudlets.links import Links, find_links
from flocklet.static_placement.cloudlets.published.fractional import (
    UNFINISHED,
    Fractional,
    solve_fractional,
    without_solution,
)
from flocklet.static_placement.deadline import Deadline
from flocklet.static_placement.problem import Answer

Pair = tuple[Ints, Ints]


def gacp(instance: Instance, parameters: Parameters, deadline: Deadline, seed: int) -> Answer[Plan]:
    """Breed placements whose cost is near the relaxation's, until one serves every device."""
    links = find_links(instance)
    fractional = solve_fractional(links, deadline.share(0.8), seed)
    if not isinstance(fractional, Fractional):
        return without_solution(links, fractional)
    operators = GeneticOperators(links, parameters, fractional.cost, seed)
    cloudlets = math.ceil(fractional.cloudlets - 1e-6)
    population = [operators.random_placement(cloudlets) for _ in range(parameters.population)]
    best = operators.assign(min(population, key=operators.cost))
    for _ in range(parameters.generations):
        population = operators.next_generation(population, deadline)
        best = min(best, operators.assign(min(population, key=operators.cost)), key=links.score)
        if NONE not in best.serving or deadline.passed():
            break
    notes = [*obvious_obstacles(links), *([] if fractional.optimal else [UNFINISHED])]
    if instance.allow_partial or not fractional.optimal:
        return Answer(best, notes=notes)
    return Answer(best, bound=fractional.cost, notes=notes, second_bound=links.nearest().sum())


class GeneticOperators:
    """The genetic operators. A placement is a (points,) array of types."""

    def __init__(self, links: Links, parameters: Parameters, target: float, seed: int) -> None:
        self.links, self.parameters, self.target = links, parameters, target
        self.random, self.inventory = np.random.default_rng(seed), links.instance.inventory
        self.count = self.inventory.count
        self.stock = np.repeat(np.arange(len(self.count)), self.count)
        nearest_first = np.lexsort((links.distance, links.device))
        starts = np.searchsorted(links.device, np.arange(len(links.demand) + 1))
        self.options = starts, links.point[nearest_first], links.distance[nearest_first]
        instance = links.instance
        if instance.distances is None:
            points = KDTree(instance.in_space(instance.points))
            self.closest = points.query(instance.in_space(instance.devices))[1].astype(np.int64)
        else:
            self.closest = instance.distances.argmin(axis=1)

    def random_placement(self, cloudlets: int) -> Ints:
        """Put this many random cloudlets on random points."""
        types = np.full(len(self.links.instance.points), NONE)
        types[:cloudlets] = self.random.choice(self.stock, cloudlets, replace=False)
        return with_open_points(self.random.permutation(types), self.links.instance)

    def next_generation(self, population: list[Ints], deadline: Deadline) -> list[Ints]:
        """Run lines 6 to 29 of Algorithm 1."""
        queue, threshold = sorted(population, key=self.cost), self.parameters.threshold
        best: list[Ints] = []
        while not deadline.passed():
            coverages = []
            for parents in zip(queue[::2], queue[1::2], strict=False):
                for types in self._winners(parents, self.offspring(*parents)):
                    coverages.append(self.coverage(types))
                    best += [types] if coverages[-1] >= threshold else []
                if len(best) >= len(population):
                    return best[: len(population)]
                if deadline.passed():
                    break
            threshold = min(threshold, max(coverages))
        return population

    def offspring(self, one: Ints, other: Ints) -> Pair:
        """Cross two placements at their midpoint (Algorithm 2) and mutate them (Algorithm 3)."""
        if self.random.random() < self.parameters.crossover:
            head = np.arange(len(one)) < len(one) // 2
            one, other = (
                self._valid(np.where(head, one, other)),
                self._valid(np.where(head, other, one)),
            )
        return self._mutated(one), self._mutated(other)

    def cost(self, types: Ints) -> float:
        """Return the cost of a placement."""
        return float(self.inventory.cost[types, np.arange(len(types))] @ (types != NONE))

    def coverage(self, types: Ints) -> float:
        """Return Algorithm 5's estimate: a device looks further only if its closest is empty."""
        return float(np.mean(self._serve(types, self.closest) != NONE))

    def assign(self, types: Ints) -> Plan:
        """Return the final assignment."""
        return Plan(types, self._serve(types, np.full(len(self.closest), NONE)))

    def _winners(self, parents: Pair, offspring: Pair) -> Pair:
        """Prefer the pair with a cost nearer the relaxation's, and then the better coverage."""
        old, new = (min(abs(self.cost(t) - self.target) for t in p) for p in (parents, offspring))
        if new == old:
            return max(parents, offspring, key=lambda pair: min(map(self.coverage, pair)))
        return offspring if new < old else parents

    def _mutated(self, types: Ints) -> Ints:
        drawn = self.random.choice(np.r_[NONE, self.stock], len(types))
        changed = self.random.random(len(types)) < self.parameters.mutation
        return self._valid(np.where(changed, drawn, types))

    def _valid(self, types: Ints) -> Ints:
        """Remove, at random, the cloudlets that the inventory lacks. Fill the open points."""
        extra = np.bincount(types[types != NONE], minlength=len(self.count)) - self.count
        for kind in np.flatnonzero(extra > 0):
            types[self.random.permutation(np.flatnonzero(types == kind))[: extra[kind]]] = NONE
        return with_open_points(types, self.links.instance)

    def _serve(self, types: Ints, bound_to: Ints) -> Ints:
        room = self.links.capacity[types] * SLACK**0.5
        reach = np.where(types == NONE, -1.0, self.inventory.radius[types] * SLACK)
        serving = np.full(len(bound_to), NONE)
        _first_fit(*self.options, self.links.demand, bound_to, reach, room, serving)
        return serving


@kernel
def _first_fit(
    starts: Ints,
    points: Ints,
    distances: Floats,
    demand: Floats,
    bound_to: Ints,
    reach: Floats,
    room: Floats,
    serving: Ints,
) -> None:
    """Give each device its nearest point with room, or only `bound_to` if that has a cloudlet."""
    for device in range(len(serving)):
        only = bound_to[device]
        free = only == NONE or reach[only] < 0
        for link in range(starts[device], starts[device + 1]):
            point = points[link]
            fits = (free or point == only) and distances[link] <= reach[point]
            for resource in range(room.shape[1]):
                fits &= demand[device, resource] <= room[point, resource]
            if fits:
                for resource in range(room.shape[1]):
                    room[point, resource] -= demand[device, resource]
                serving[device] = point
                break
