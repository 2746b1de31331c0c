"""Algorithm 1 of the paper: turn a chromosome of random keys into request flows."""

from typing import NamedTuple

import numpy as np

from flocklet.runtime.arrays import Floats, Ints
from flocklet.runtime.compiled import inline_kernel, kernel
from flocklet.static_placement.iot_services.instance import CPU, Instance

ROUNDING = 1 + 1e-12
"""Lets a sum such as 0.1 + 0.2 meet a capacity of 0.3."""


class Model(NamedTuple):
    """An instance as kernels read it. `Instance` gives the shapes."""

    cloud: int
    capacity: Floats
    deadline_ms: Floats
    max_replicas: Ints
    work: Floats
    demand_per_request: Floats
    demand_per_replica: Floats
    requests: Ints
    delay_ms: Floats


class Decoder:
    """Decodes chromosomes: a key for each source of requests, application, and possible replica."""

    def __init__(self, instance: Instance) -> None:
        self._model = Model(*(getattr(instance, name) for name in Model._fields))
        self._sources = np.flatnonzero(instance.requests)
        applications, nodes = instance.requests.shape
        self.genes = len(self._sources) + applications + applications * nodes

    def flows(self, chromosome: Floats) -> Ints:
        """Return the (applications, sources, hosts) flows of a (genes,) chromosome."""
        first = len(self._sources)
        second = first + len(self._model.work)
        order = self._sources[np.argsort(chromosome[:first], kind="stable")]
        preference = chromosome[second:].reshape(self._model.requests.shape)
        return _decode(self._model, order, chromosome[first:second], preference)

    def fitness(self, chromosome: Floats) -> float:
        """Return the violation of a chromosome in milliseconds."""
        return _violation(self._model, self.flows(chromosome))

    def greedy_chromosome(self) -> Floats:
        """Encode: shortest deadline first, its busiest source first, each to the nearest node."""
        application, node = np.divmod(self._sources, len(self._model.capacity))
        busy, urgent = (
            -self._model.requests[application, node],
            self._model.deadline_ms[application],
        )
        chromosome = np.zeros(self.genes)
        order = np.lexsort((busy, application, urgent))
        chromosome[order] = np.linspace(0, 1, len(order))
        return chromosome


@kernel
def _decode(model: Model, order: Ints, weight: Floats, preference: Floats) -> Ints:
    """Send each source's requests to nodes by falling priority, as many to each as fit.

    Any load of a replica is stable, as its application's whole load is, so only capacity limits.
    """
    applications, nodes = model.requests.shape
    flows = np.zeros((applications, nodes, nodes), np.int64)
    load = np.zeros((applications, nodes), np.int64)
    replicas = np.zeros(applications, np.int64)
    free = model.capacity * ROUNDING
    priority, room = np.empty(nodes), np.empty(nodes)
    for index in order:
        app, source = index // nodes, index % nodes
        left = model.requests[app, source]
        _rank(model, app, source, weight[app], preference, priority)
        _measure_room(model, free, load, app, left, room)
        while left:
            node = _best_with_room(priority, room)
            sent = min(left, int(room[node]))
            replicas[app] += load[app, node] == 0
            _add_load(model, free, load, app, node, sent)
            flows[app, source, node], room[node], left = sent, 0, left - sent
        while replicas[app] > model.max_replicas[app]:
            replicas[app] -= load[app, model.cloud] > 0
            _fold_lightest(model, free, load, flows, app)
    return flows


@inline_kernel
def _rank(
    model: Model, app: int, source: int, weight: float, preference: Floats, priority: Floats
) -> None:
    """Fill `priority` by equation 22. That divides by 0 for users at the cloud; we divide by 1."""
    scale = 1 / (model.delay_ms[app, source, model.cloud] or 1.0)
    for node in range(len(priority)):
        nearness = 1 - scale * model.delay_ms[app, source, node]
        priority[node] = weight * preference[app, node] + (1 - weight) * nearness


@inline_kernel
def _measure_room(
    model: Model, free: Floats, load: Ints, app: int, wanted: int, room: Floats
) -> None:
    """Fill `room` with how many of the wanted requests each node has the resources for."""
    room[:] = wanted
    for resource in range(free.shape[1]):
        each, base = (
            model.demand_per_request[app, resource],
            model.demand_per_replica[app, resource],
        )
        for node in range(len(room)):
            spare = free[node, resource] - (base if load[app, node] == 0 else 0.0)
            if spare < 0:
                room[node] = 0
            elif each > 0:
                room[node] = min(room[node], spare / each)


@inline_kernel
def _best_with_room(priority: Floats, room: Floats) -> int:
    best, highest = 0, -np.inf
    for node in range(len(priority)):
        if room[node] >= 1 and priority[node] > highest:
            best, highest = node, priority[node]
    return best


@inline_kernel
def _add_load(model: Model, free: Floats, load: Ints, app: int, node: int, more: int) -> None:
    """Change a replica's load, which creates it from nothing or removes it at nothing."""
    created = int(load[app, node] == 0) - int(load[app, node] + more == 0)
    load[app, node] += more
    for resource in range(free.shape[1]):
        free[node, resource] -= more * model.demand_per_request[app, resource]
        free[node, resource] -= created * model.demand_per_replica[app, resource]


@kernel
def _fold_lightest(model: Model, free: Floats, load: Ints, flows: Ints, app: int) -> None:
    """Move the requests of the least loaded replica at the edge to the cloud."""
    lightest, least = 0, np.inf
    for node in range(load.shape[1]):
        if node != model.cloud and 0 < load[app, node] < least:
            lightest, least = node, load[app, node]
    load[app, model.cloud] += load[app, lightest]
    _add_load(model, free, load, app, lightest, -load[app, lightest])
    for source in range(load.shape[1]):
        flows[app, source, model.cloud] += flows[app, source, lightest]
        flows[app, source, lightest] = 0


@kernel
def _violation(model: Model, flows: Ints) -> float:
    worst = 0.0
    for app in range(len(flows)):
        for node in range(flows.shape[2]):
            load, farthest = 0, 0.0
            for source in range(flows.shape[1]):
                if flows[app, source, node]:
                    load += flows[app, source, node]
                    farthest = max(farthest, model.delay_ms[app, source, node])
            if load:
                cpu = load * model.demand_per_request[app, CPU] + model.demand_per_replica[app, CPU]
                queueing = 1 / (cpu / model.work[app] - load)
                worst = max(worst, farthest + queueing - model.deadline_ms[app])
    return worst
