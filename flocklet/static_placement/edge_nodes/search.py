"""Flocklet's own method: CFS followed by local search."""

import math

import numpy as np

from flocklet.runtime.arrays import Ints
from flocklet.static_placement.deadline import Deadline
from flocklet.static_placement.edge_nodes import delays
from flocklet.static_placement.edge_nodes.cfs import cfs
from flocklet.static_placement.edge_nodes.connections import STOPPED
from flocklet.static_placement.edge_nodes.instance import Instance, Parameters, Plan
from flocklet.static_placement.edge_nodes.moves import Model, reassign, rebuild
from flocklet.static_placement.problem import Answer
from flocklet.static_placement.stations.groups import NOBODY, Groups, batches, group
from flocklet.static_placement.stations.schedule import Schedule
from flocklet.static_placement.stations.stations import EARTH_RADIUS_KM

ROUNDS = 100
LINKED_STATIONS, LINKED_SITES, LINKED_AT_RANDOM = 3, 6, 2
"""Random links let light stations, which can send far, fill spare capacity anywhere."""
VISITS = 8000
"""Moves of nodes in a round times stations in a group, which is what the time grows with."""
TEMPERATURES = (0.6, 0.08)
"""The first and last temperature, in servers."""


def search(
    instance: Instance, parameters: Parameters, deadline: Deadline, seed: int
) -> Answer[Plan]:
    """Anneal from the plan of CFS: open, close and move nodes, and hand stations between them.

    No share of the threshold is set aside for transmission. Each node finds its own balance
    between a wide area and few servers.
    """
    stations, rng = instance.stations, np.random.default_rng(seed)
    start = cfs(instance, parameters, deadline.share(0.5), seed)
    best = start.plan
    assert best is not None
    assignment = best.assignment
    neighbours = stations.nearest(LINKED_STATIONS + 1)[:, 1:]
    schedule = Schedule(*TEMPERATURES, ROUNDS, deadline)
    for temperature in schedule:
        anywhere = rng.integers(len(stations), size=(len(stations), LINKED_AT_RANDOM))
        groups = _group(instance, assignment, np.hstack([neighbours, anywhere]))
        model = _kernel_model(instance, temperature)
        _run_round(groups, parameters.effort, temperature, model, deadline, rng)
        assignment = groups.rows["site"].copy()
        plan = delays.with_fewest_servers(instance, assignment)
        if delays.cost(instance, plan) < delays.cost(instance, best):
            best = plan
    return Answer(best, notes=schedule.notes() or [note for note in start.notes if note == STOPPED])


def _kernel_model(instance: Instance, temperature: float) -> Model:
    model, stations = instance.model, instance.stations
    return Model(
        threshold=model.threshold,
        seconds_per_task=delays.seconds_per_task(model),
        signal_to_noise=delays.signal_to_noise(model),
        server_seconds=model.task_mbit / model.server_mbps,
        setup=model.setup_cost / model.server_cost,
        curvature=(stations.geographic and stations.distances is None) / (2 * EARTH_RADIUS_KM),
        smoothing=temperature,  # As the search cools, it comes to count whole servers.
        distances=stations.distances,
    )


def _group(instance: Instance, assignment: Ints, neighbours: Ints) -> Groups:
    groups = group(instance.stations, assignment, neighbours, LINKED_SITES)
    groups.rows["access"] = delays.transmission(instance, np.arange(len(assignment)), assignment)
    np.maximum.at(groups.rows["worst"], assignment, groups.rows["access"])
    return groups


def _run_round(
    groups: Groups,
    effort: float,
    temperature: float,
    model: Model,
    deadline: Deadline,
    rng: np.random.Generator,
) -> None:
    count = len(groups.rows)
    size = count / len(np.unique(groups.rows["site"]))
    trials = math.ceil(effort * min(VISITS / size, 10 * count))
    for slack in (temperature, temperature, 0.0):
        for batch in batches(rng.permutation(count), size, deadline):
            reassign(groups, batch, batch[0], slack, model)
    for anchors in batches(rng.integers(count, size=trials), size, deadline):
        linked = groups.links[anchors, rng.integers(groups.links.shape[1], size=len(anchors))]
        kind = rng.integers(5, size=len(anchors))
        # Of five moves one opens a node, one closes one, two move one within its group, and one
        # draws a node over from another group.
        leaving = np.select([kind == 0, kind == 4], [NOBODY, linked], anchors)
        targets = np.where(kind == 1, NOBODY, anchors)
        rebuild(groups, leaving, targets, rng.exponential(temperature, len(anchors)), model)
