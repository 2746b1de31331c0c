"""The integer program that asks whether some replicas, each at one level, can take all requests."""

from dataclasses import replace

import numpy as np

from flocklet.runtime.arrays import Floats, Ints
from flocklet.solver.program import Program
from flocklet.static_placement.iot_services.instance import CPU, Instance
from flocklet.static_placement.iot_services.levels import Levels


class _Replicas:
    """How many replicas run at each level, and their load. Each node has some `copies`."""

    def __init__(self, instance: Instance, apps: Ints, levels: Levels, copies: Ints) -> None:
        self._instance, self._apps, self._levels, self._copies = instance, apps, levels, copies
        self._row, count = np.searchsorted(apps, levels.app), len(levels.app)
        # Any solution will do, but the search for the one that wastes least prunes sooner.
        waste = instance.demand_per_replica[levels.app, CPU] * (levels.node != instance.cloud)
        self.program, most = Program(), copies[levels.node]
        self._used = self.program.add_variables(count, cost=waste, upper=most, integer=True)
        self._load = self.program.add_variables(count, upper=most * levels.most, integer=True)
        self._limit_loads()
        self._limit_resources()

    def _limit_loads(self) -> None:
        instance, levels, add = self._instance, self._levels, self.program.add_constraints
        each = np.arange(len(levels.app))
        add(len(each), (each, self._load, 1), (each, self._used, -levels.least), lower=0)
        add(len(each), (each, self._load, 1), (each, self._used, -levels.most), upper=0)
        total = instance.requests[self._apps].sum(axis=1)
        add(len(total), (self._row, self._load, 1), lower=total, upper=total)
        add(len(total), (self._row, self._used, 1), upper=instance.max_replicas[self._apps])
        replica, copies = (
            self._row * len(self._copies) + levels.node,
            np.tile(self._copies, len(total)),
        )
        add(len(copies), (replica, self._used, 1), upper=copies)

    def _limit_resources(self) -> None:
        """Count each resource in shares of the node's, since the solver's tolerance is absolute."""
        instance, app, node = self._instance, self._levels.app, self._levels.node
        for resource, capacity in enumerate(instance.capacity.T):
            unit = np.where(capacity > 0, capacity, np.inf)[node]
            self.program.add_constraints(
                len(capacity),
                (node, self._load, instance.demand_per_request[app, resource] / unit),
                (node, self._used, instance.demand_per_replica[app, resource] / unit),
                upper=self._copies,
            )


def pooled(instance: Instance, apps: Ints, levels: Levels) -> Program:
    """Relax the question: ignore where requests come from, and pool nodes of equal capacity.

    The program is tiny, and branching on it does not try every order of equal nodes.
    """
    _, first, kind = np.unique(instance.capacity, axis=0, return_index=True, return_inverse=True)
    pool = first[kind.ravel()]
    columns = np.column_stack([levels.app, pool[levels.node], levels.least, levels.most])
    distinct = np.unique(columns, axis=0, return_index=True)[1]
    merged = replace(levels, node=pool[levels.node]).where(distinct)
    return _Replicas(instance, apps, merged, np.bincount(pool, minlength=len(pool))).program


class Feasibility(_Replicas):
    """A binary and a load for each level of the applications `apps`, and their flows.

    A level that reaches every source needs no flows: it takes any requests that the others leave.
    """

    def __init__(self, instance: Instance, apps: Ints, levels: Levels) -> None:
        super().__init__(instance, apps, levels, np.ones(len(instance.capacity), np.int64))
        self._route_requests()

    def _route_requests(self) -> None:
        instance, levels, add = self._instance, self._levels, self.program.add_constraints
        requests = instance.requests[self._apps]
        local = np.flatnonzero(levels.reached < requests.sum(axis=1)[self._row])
        delay = instance.delay_ms[levels.app[local], :, levels.node[local]]
        reaches = (delay <= levels.delay_ms[local, None]) & (requests[self._row[local]] > 0)
        rank, self._source = reaches.nonzero()
        self._level = level = local[rank]
        size = np.minimum(requests[self._row[level], self._source], levels.most[level])
        self._flow = self.program.add_variables(len(level), upper=size, integer=True)
        each = np.arange(len(level))
        add(len(each), (each, self._flow, 1), (each, self._used[level], -size), upper=0)
        loads = (np.arange(len(local)), self._load[local], -1)
        add(len(local), (rank, self._flow, 1), loads, lower=0, upper=0)
        sender = self._row[level] * requests.shape[1] + self._source
        add(requests.size, (sender, self._flow, 1), upper=requests.ravel())

    def flows_of(self, values: Floats) -> Ints:
        """Return the (these applications, sources, hosts) flows of a solution."""
        instance, levels = self._instance, self._levels
        flows = np.zeros((len(self._apps), *instance.delay_ms.shape[1:]), np.int64)
        place = self._row[self._level], self._source, levels.node[self._level]
        np.add.at(flows, place, values[self._flow].astype(np.int64))
        room = -flows.sum(axis=1)
        np.add.at(room, (self._row, levels.node), values[self._load].astype(np.int64))
        left = instance.requests[self._apps] - flows.sum(axis=2)
        for row, app in enumerate(self._apps):
            sources, hosts = np.flatnonzero(left[row] > 0), np.flatnonzero(room[row] > 0)
            nearest_first = np.argsort(instance.delay_ms[app][np.ix_(sources, hosts)], axis=None)
            for pair in nearest_first.tolist():
                source, host = sources[pair // len(hosts)], hosts[pair % len(hosts)]
                sent = min(left[row, source], room[row, host])
                flows[row, source, host] += sent
                left[row, source] -= sent
                room[row, host] -= sent
        return flows
