"""Flocklet's own method: a local search over sites and assignment together."""

import math
from dataclasses import dataclass

import numpy as np

from flocklet.runtime.arrays import Ints
from flocklet.static_placement.deadline import Deadline
from flocklet.static_placement.problem import Answer
from flocklet.static_placement.servers.baselines import topk
from flocklet.static_placement.servers.instance import Instance, Parameters, Plan
from flocklet.static_placement.servers.kmeans import kmeans
from flocklet.static_placement.servers.moves import Model, polish, relocate
from flocklet.static_placement.stations.groups import Groups, batches, group
from flocklet.static_placement.stations.schedule import Schedule
from flocklet.static_placement.stations.stations import Stations

ROUNDS = 80
LINKED_STATIONS, LINKED_SITES = 6, 6
VISITS = 12_000
"""Relocations in a round times stations in a group, which is what the time grows with."""
TEMPERATURES = (0.15, 0.005)
"""The first and last temperature, as shares of the summed distances of a mean group."""
MAX_RATIO = 1000.0


@dataclass(frozen=True)
class _Baselines:
    """Measures plans against the delay of k-means and the workload deviation of top-K."""

    stations: Stations
    delay: float
    deviation: float
    weight: float | None

    def gains(self, assignment: Ints) -> tuple[float, float]:
        """Return the shares by which the delay and the deviation are lower than the baselines'."""
        delay, deviation = _measure(self.stations, assignment)
        return 1 - delay / self.delay, 1 - deviation / self.deviation

    def score(self, gains: tuple[float, float]) -> tuple[float, float]:
        """Rank plans by weighted gain or, with no weight, by the product of the two gains."""
        if self.weight is not None:
            return (1 - self.weight) * gains[0] + self.weight * gains[1], sum(gains)
        return (math.prod(gains) if min(gains) >= 0 else min(gains)), sum(gains)

    def next_ratio(self, ratio: float, gains: tuple[float, float]) -> float:
        """Return the next round's weight on the deviation, as a multiple of that on the delay."""
        if self.weight is not None:
            return self.weight / max(1 - self.weight, 1 / MAX_RATIO)
        if min(gains) > 0:
            # The product is greatest where `ratio` equals the ratio of the gains.
            step = min(max((gains[0] / gains[1] / ratio) ** 0.15, 0.8), 1.25)
        else:
            step = 0.8 if gains[0] < gains[1] else 1.25
        return min(max(ratio * step, 1 / MAX_RATIO), MAX_RATIO)

    def price(self, ratio: float, gains: tuple[float, float], servers: int) -> float:
        """Return the weight of a unit of squared load, in kilometres, near the present plan."""
        deviation = self.deviation * max(1 - gains[1], 0.01)
        per_deviation = ratio * len(self.stations) * self.delay / self.deviation
        return per_deviation / (2 * servers * deviation)


def balanced(
    instance: Instance, parameters: Parameters, deadline: Deadline, seed: int
) -> Answer[Plan]:
    """Anneal from the k-means plan, moving servers and handing stations between them.

    With no `weight`, the aim is Nash's bargaining point: the plan with the greatest product of
    its gains over the delay of k-means and over the workload deviation of top-K.
    """
    stations, rng = instance.stations, np.random.default_rng(seed)
    start = kmeans(instance, parameters, deadline.share(0.8), seed)
    if deadline.passed():
        return Answer(start.plan, notes=["The time limit left no time to improve on k-means."])
    clustered = start.plan
    busiest = topk(instance, parameters, deadline, seed).plan
    assert clustered is not None and busiest is not None
    # The floors keep a baseline that is already perfect from dividing by zero.
    baselines = _Baselines(
        stations,
        max(_measure(stations, clustered.assignment)[0], 1e-9),
        max(_measure(stations, busiest.assignment)[1], 1e-9 * (stations.workloads.max() or 1)),
        parameters.weight,
    )
    neighbours = stations.nearest(LINKED_STATIONS + 1)[:, 1:]
    size = len(stations) / instance.k
    trials = math.ceil(parameters.effort * min(VISITS / size, 8 * instance.k))
    assignment, gains, ratio = clustered.assignment, baselines.gains(clustered.assignment), 0.3
    best, best_gains = assignment, gains
    schedule = Schedule(*TEMPERATURES, ROUNDS, deadline)
    for share in schedule:
        temperature = share * size * baselines.delay
        ratio = baselines.next_ratio(ratio, gains)
        groups = group(stations, assignment, neighbours, LINKED_SITES)
        model = Model(baselines.price(ratio, gains, instance.k), stations.distances)
        _run_round(groups, trials, temperature, model, deadline, rng)
        assignment = groups.rows["site"].copy()
        gains = baselines.gains(assignment)
        if baselines.score(gains) > baselines.score(best_gains):
            best, best_gains = assignment, gains
    notes = [*start.notes, *schedule.notes()]
    if parameters.weight is None and min(best_gains) < -1e-9:
        notes.append("No plan was found with both the delay of kmeans and the balance of topk.")
    return Answer(Plan(best), notes=notes)


def _measure(stations: Stations, assignment: Ints) -> tuple[float, float]:
    delay = stations.distance_km(np.arange(len(stations)), assignment).mean()
    loads = np.bincount(assignment, stations.workloads)[np.unique(assignment)]
    return float(delay), float(loads.std())


def _run_round(
    groups: Groups,
    trials: int,
    temperature: float,
    model: Model,
    deadline: Deadline,
    rng: np.random.Generator,
) -> None:
    count, sites = len(groups.rows), np.unique(groups.rows["site"])
    # Make the small moves first, or their gains would be credited to the relocations.
    for batch in batches(rng.permutation(count), count / len(sites), deadline):
        polish(groups, batch, model)
    for leaving in batches(rng.choice(sites, trials), count / len(sites), deadline):
        nearby = leaving
        for _ in range(3):
            nearby = groups.links[nearby, rng.integers(groups.links.shape[1], size=len(leaving))]
        anywhere = rng.integers(count, size=len(leaving))
        targets = np.where(rng.random(len(leaving)) < 0.5, nearby, anywhere)
        relocate(groups, leaving, targets, rng.exponential(temperature, len(leaving)), model)
    for batch in batches(rng.permutation(count), count / len(sites), deadline):
        polish(groups, batch, model)
