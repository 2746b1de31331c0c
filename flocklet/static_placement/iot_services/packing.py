"""Simulated annealing towards an allocation with at most a given violation.

When the edge is nearly full the problem is one of bin packing, at which branching is slow. The
search may overfill nodes and miss deadlines, and pays for both until it does neither.
"""

from typing import NamedTuple

import numpy as np

from flocklet.runtime.arrays import Floats, Ints
from flocklet.runtime.compiled import inline_kernel, inner_kernel, kernel
from flocklet.static_placement.deadline import Deadline
from flocklet.static_placement.iot_services.instance import CPU, Instance
from flocklet.static_placement.iot_services.levels import ROUNDING_MS

TEMPERATURES = (0.005, 0.001)
"""The first and last temperature, as shares of a median node's capacity."""
REPLICA_WEIGHT = 0.15
"""What a replica takes whatever its load is waste, so it costs this much of an overload."""
LATE_WEIGHT = 0.45
"""A late request costs this much of an overload by its CPU."""
BATCH = 10_000


class Packing(NamedTuple):
    """The applications to place, as kernels read them. Resources are shares of a median node's."""

    room: Floats
    """(nodes, resources) what is left, which is negative on an overfull node."""
    per_request: Floats
    per_replica: Floats
    """(applications, resources)"""
    spare_rate: Floats
    base_rate: Floats
    """(applications,) the service rate of a replica is its load × (1 + spare) + base."""
    late_price: Floats
    """(applications,) of one late request."""
    time_left: Floats
    """(applications, hosts, sources) the milliseconds that a flow may spend in the queue."""
    flows: Ints
    """(applications, hosts, sources)"""
    load: Ints
    late: Floats
    """(applications, hosts) the price of a replica's late requests."""
    unused_replicas: Ints
    """(applications,)"""


def pack(
    instance: Instance,
    apps: Ints,
    start: Ints,
    violation_ms: float,
    moves: int,
    deadline: Deadline,
    random: np.random.Generator,
) -> Ints | None:
    """Return flows like `start`, (these applications, sources, hosts), if some are found."""
    packing = _packing(instance, apps, start, violation_ms)
    for temperature in np.geomspace(*TEMPERATURES, 1 + moves // BATCH):
        if deadline.passed():
            break
        if _anneal(packing, random.random((BATCH, 7)), random.exponential(temperature, BATCH)):
            return packing.flows.transpose(0, 2, 1)
    return None


def _packing(instance: Instance, apps: Ints, start: Ints, violation_ms: float) -> Packing:
    limited = [each[(each > 0) & (each < np.inf)] for each in instance.capacity.T]
    unit = np.array([np.median(each) if len(each) else 1.0 for each in limited])
    per_request = instance.demand_per_request[apps] / unit
    per_replica = instance.demand_per_replica[apps] / unit
    load = start.sum(axis=1)
    allowed = instance.deadline_ms[apps, None, None] + violation_ms + ROUNDING_MS
    return Packing(
        instance.capacity / unit - load.T @ per_request - (load.T > 0) @ per_replica,
        per_request,
        per_replica,
        instance.spare_per_request[apps] / instance.work[apps],
        instance.demand_per_replica[apps, CPU] / instance.work[apps],
        LATE_WEIGHT * np.maximum(per_request[:, CPU], instance.work[apps] / unit[CPU]),
        (allowed - instance.delay_ms[apps]).transpose(0, 2, 1).copy(),
        start.transpose(0, 2, 1).copy(),
        load,
        np.zeros(load.shape),
        instance.max_replicas[apps] - (load > 0).sum(axis=1),
    )


@kernel
def _anneal(packing: Packing, draws: Floats, slack: Floats) -> bool:
    """Try a move for each row of `draws`, and stop as soon as no constraint is broken."""
    applications, nodes = packing.load.shape
    for app in range(applications):
        for node in range(nodes):
            packing.late[app, node] = _late_price(packing, app, node)
    log, price = np.empty((2 * nodes, 5), np.int64), _broken_price(packing)
    for trial in range(len(draws)):
        if price < 1e-9 and _broken_price(packing) == 0:
            return True
        price += _try_move(packing, draws[trial], slack[trial], log)
    return _broken_price(packing) == 0


@inner_kernel
def _broken_price(packing: Packing) -> float:
    price = 0.0
    for node in range(len(packing.room)):
        for app in range(len(packing.late)):
            price += packing.late[app, node]
        for room in packing.room[node]:
            price += _overload(room)
    return price


@inline_kernel
def _overload(room: float) -> float:
    return -room if room < -1e-11 else 0.0


@inner_kernel
def _late_price(packing: Packing, app: int, node: int) -> float:
    if packing.load[app, node] == 0:
        return 0.0
    queueing = 1 / (packing.spare_rate[app] * packing.load[app, node] + packing.base_rate[app])
    late = 0
    for source in range(packing.flows.shape[2]):
        late += packing.flows[app, node, source] * (packing.time_left[app, node, source] < queueing)
    return float(late * packing.late_price[app])


@inner_kernel
def _try_move(packing: Packing, draw: Floats, slack: float, log: Ints) -> float:
    """Send requests from one replica to another node, and perhaps others back.

    Return the change in the price of what is broken, which is 0 if the move is refused.
    """
    load = packing.load
    applications, nodes = load.shape
    app = int(draw[0] * applications)
    here = _pick(load[app], draw[1])
    there = _pick(load[app], 2 * draw[2]) if draw[2] < 0.5 else int((2 * draw[2] - 1) * nodes)
    if here == there:
        return 0.0
    other, sent, returned = app, _amount(load[app, here], draw[3]), 0
    found = _pick(load[:, there], draw[4] / 0.7) if draw[4] < 0.7 else -1
    if found >= 0:
        other, returned = found, _amount(load[found, there], draw[5])
    moved, back = sent, returned
    if other == app and returned:  # Such an exchange changes only which sources go where.
        sent = returned = min(sent, returned)
        moved = back = 0
    closed, opened = _replica_changes(load, app, here, there, moved)
    other_closed, other_opened = _replica_changes(load, other, there, here, back)
    if opened - closed > packing.unused_replicas[app]:
        return 0.0
    if other_opened - other_closed > packing.unused_replicas[other]:
        return 0.0

    change = waste = 0.0
    for resource in range(packing.room.shape[1]):
        base, other_base = packing.per_replica[app, resource], packing.per_replica[other, resource]
        net = moved * packing.per_request[app, resource]
        net -= back * packing.per_request[other, resource]
        freed = net + closed * base - other_opened * other_base
        taken = net + opened * base - other_closed * other_base
        change += _overload(packing.room[here, resource] + freed)
        change += _overload(packing.room[there, resource] - taken)
        change -= _overload(packing.room[here, resource]) + _overload(packing.room[there, resource])
        waste += REPLICA_WEIGHT * (taken - freed) * (resource == CPU)
    change -= packing.late[app, here] + packing.late[app, there]
    if other != app:
        change -= packing.late[other, here] + packing.late[other, there]
    if change + waste > slack:
        return 0.0

    entries = _send(packing, app, here, there, sent, int(draw[6] * nodes), log, 0)
    entries = _send(packing, other, there, here, returned, int(draw[6] * nodes**2), log, entries)
    left, joined = _late_price(packing, app, here), _late_price(packing, app, there)
    other_joined, other_left = _late_price(packing, other, here), _late_price(packing, other, there)
    change += left + joined + (other != app) * (other_joined + other_left)
    if change + waste > slack:
        for entry in range(entries - 1, -1, -1):
            each, source, start, end, count = log[entry]
            _add(packing, each, source, end, -count)
            _add(packing, each, source, start, count)
        return 0.0
    packing.late[app, here], packing.late[app, there] = left, joined
    packing.late[other, here], packing.late[other, there] = other_joined, other_left
    return float(change)


@inline_kernel
def _pick(loads: Ints, draw: float) -> int:
    """Return one of the positions with a load, each equally likely, or -1 if there is none."""
    count = 0
    for load in loads:
        count += load > 0
    rank = int(draw * count)
    for position in range(len(loads)):
        rank -= loads[position] > 0
        if rank < 0:
            return position
    return -1


@inline_kernel
def _amount(load: int, draw: float) -> int:
    """Return the whole load a third of the time, and else a part, more often a small one."""
    return load if draw < 1 / 3 else min(int((load + 1) ** (1.5 * draw - 0.5)), load)


@inline_kernel
def _replica_changes(load: Ints, app: int, start: int, end: int, count: int) -> tuple[int, int]:
    """Return whether moving so many requests closes a replica, and whether it opens one."""
    return int(count > 0 and load[app, start] == count), int(count > 0 and load[app, end] == 0)


@inner_kernel
def _send(
    packing: Packing,
    app: int,
    start: int,
    end: int,
    count: int,
    first: int,
    log: Ints,
    entries: int,
) -> int:
    """Move requests, from the source `first` on. Log each part, and return the log's length."""
    nodes = packing.load.shape[1]
    source = first % nodes
    while count > 0:
        part = min(count, packing.flows[app, start, source])
        if part > 0:
            _add(packing, app, source, start, -part)
            _add(packing, app, source, end, part)
            row = log[entries]
            row[0], row[1], row[2], row[3], row[4] = app, source, start, end, part
            count, entries = count - part, entries + 1
        source = source + 1 if source + 1 < nodes else 0
    return entries


@inline_kernel
def _add(packing: Packing, app: int, source: int, node: int, count: int) -> None:
    opened = int(packing.load[app, node] == 0) - int(packing.load[app, node] + count == 0)
    packing.flows[app, node, source] += count
    packing.load[app, node] += count
    packing.unused_replicas[app] -= opened
    for resource in range(packing.room.shape[1]):
        packing.room[node, resource] -= count * packing.per_request[app, resource]
        packing.room[node, resource] -= opened * packing.per_replica[app, resource]
