"""Simulated annealing over orders of servers: Algorithm 2 of the thesis, and EdgeOn."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from flocklet.runtime.arrays import Ints
from flocklet.static_placement.deadline import Deadline
from flocklet.static_placement.location_services.baselines import greedy
from flocklet.static_placement.location_services.descent import descend, perturb
from flocklet.static_placement.location_services.evaluator import measure
from flocklet.static_placement.location_services.instance import Deployment, Instance, Parameters
from flocklet.static_placement.location_services.objective import Objective, build_objective, rate
from flocklet.static_placement.location_services.pairing import (
    LEAST_PRODUCT,
    NEAR_AND_FULL,
    NEAREST,
    Sites,
    pair,
    sites_of,
)

NO_ORDER = np.empty(0, np.int64)
TABU_LENGTH = 30


@dataclass(frozen=True, order=True)
class Trial:
    """A deployment and the order that gave it. Trials sort from best to worst."""

    unserved: int
    score: float
    server_of: Ints = field(compare=False)
    order: Ints = field(compare=False)


@dataclass(frozen=True)
class SearchSpace:
    """The deployments to search among."""

    sites: Sites
    objective: Objective
    rules: Sequence[int]
    """The pairing rules, which neighbours use in turn."""
    tabu_length: int = 0
    """How many of the latest deployments may not be visited again."""

    def decode(self, order: Ints, index: int = 0) -> Trial:
        """Build and rate the deployment of an order, as the neighbour with this index."""
        server_of, turns = pair(self.sites, order, self.rules[index % len(self.rules)])
        return Trial(*rate(self.sites, self.objective, server_of), server_of, turns)

    def improve(self, start: Ints, deadline: Deadline) -> Trial:
        """Return the local optimum that a deployment leads to, for which there is no order."""
        server_of = descend(self.sites, self.objective, start, deadline)
        return Trial(*rate(self.sites, self.objective, server_of), server_of, NO_ORDER)


def anneal(space: SearchSpace, parameters: Parameters, deadline: Deadline, seed: int) -> Ints:
    """Return each node's server in the best deployment seen.

    The thesis does not say how lines 23 and 30 adjust the search. Here a temperature that finds a
    new best trial cools fast, any other cools slowly, and the number of neighbours stays. The
    descent starts from each iteration's best neighbour and from a perturbation of the best answer.
    It works on copies, so the walk is the same with it and without it.
    """
    random, perturbing = np.random.default_rng(seed).spawn(2)
    hosts = np.flatnonzero(space.sites.can_host)
    current = worse = best = answer = space.decode(NO_ORDER)
    tabu: deque[bytes] = deque(maxlen=space.tabu_length)
    temperature = parameters.start_temperature
    while temperature > parameters.end_temperature:
        best_before = best
        for _ in range(parameters.iterations):
            if deadline.passed():
                return answer.server_of
            trials = [
                space.decode(_mutate(current.order, worse.order, hosts, random), index)
                for index in range(parameters.neighbours)
            ]
            best_trial = min([t for t in trials if t.server_of.tobytes() not in tabu] or trials)
            if _accepts(best_trial, current, temperature, random.random()):
                current = best_trial
                tabu.append(best_trial.server_of.tobytes())
            worse = trials[random.integers(len(trials))]
            best = min(best, best_trial)
            answer = min(answer, best_trial)
            if parameters.descent:
                starts = best_trial.server_of, perturb(space.sites, answer.server_of, perturbing)
                answer = min(answer, *(space.improve(start, deadline) for start in starts))
        temperature *= parameters.fast_cooling if best < best_before else parameters.slow_cooling
    return answer.server_of


def _accepts(trial: Trial, current: Trial, temperature: float, chance: float) -> bool:
    """Apply the Metropolis rule, with an unserved node as bad as a whole unit of score."""
    loss = trial.unserved - current.unserved + trial.score - current.score
    return loss <= 0 or chance < math.exp(-loss / temperature)


def _mutate(order: Ints, other: Ints, hosts: Ints, random: np.random.Generator) -> Ints:
    """Shuffle a stretch, redraw a stretch, swap two turns, or end with another order's tail."""
    kind, *ends = random.random(3).tolist()
    first, last = sorted(int(end * len(order)) for end in ends)
    mutant = order.copy()
    stretch = mutant[first : last + 1]
    if kind < 0.25:
        random.shuffle(stretch)
    elif kind < 0.5:
        stretch[:] = hosts[random.integers(len(hosts), size=len(stretch))]
    elif kind < 0.75:
        mutant[first], mutant[last] = order[last], order[first]
    else:
        mutant = np.concatenate([order[:first], other[first:]])
    return mutant


def annealing(
    instance: Instance, parameters: Parameters, deadline: Deadline, seed: int
) -> Deployment:
    """Minimise the score by Algorithms 1 and 2 (Kittikamron, sections 3.4 to 3.6).

    Unless ``descent`` is off, a local search follows each iteration, which the thesis lacks.
    """
    sites = sites_of(instance)
    reference = measure(instance, greedy(instance))
    objective = build_objective(instance, sites, reference, instance.model.response_weight)
    return Deployment(
        anneal(SearchSpace(sites, objective, [LEAST_PRODUCT]), parameters, deadline, seed)
    )


def edgeon(instance: Instance, parameters: Parameters, deadline: Deadline, seed: int) -> Deployment:
    """Minimise cost and servers, and maximise the share of capacity in use.

    This follows section 2.3 of the thesis, not the authors' code: a greedy and a scored pairing
    rule under annealing with a tabu list. The demand is fixed, so the least capacity opened is
    the highest usage. That takes the weight of the response time, which EdgeOn ignores.
    """
    sites, initial = sites_of(instance), greedy(instance)
    # Capacity beyond the whole demand can never be used, and it may be infinite.
    capacity = np.minimum(instance.capacity, instance.requests.sum())
    opened = capacity[initial.server_of == np.arange(len(capacity))].sum()
    opening = instance.model.response_weight * capacity / (opened or 1)
    objective = build_objective(instance, sites, measure(instance, initial), 0.0, opening)
    space = SearchSpace(sites, objective, [NEAREST, NEAR_AND_FULL], TABU_LENGTH)
    return Deployment(anneal(space, parameters, deadline, seed))
