"""Algorithm 1 of the thesis: turn an order of servers into a deployment."""

from typing import NamedTuple

import numpy as np

from flocklet.runtime.arrays import Bools, Floats, Ints
from flocklet.runtime.compiled import kernel
from flocklet.static_placement.location_services.instance import UNSERVED, Instance

LEAST_PRODUCT, NEAREST, NEAR_AND_FULL = range(3)
"""How a server picks nodes. By the first rule it takes one a turn; by the others, all that fit."""

ROUNDING = 1 + 1e-12
"""Lets a sum such as 0.1 + 0.2 meet a limit of 0.3."""


class Sites(NamedTuple):
    """An instance as kernels read it. Arrays are (nodes,) or (servers, nodes)."""

    requests: Floats
    fingerprints: Floats
    capacity: Floats
    needs_service: Bools
    can_host: Bools
    is_open: Bools
    delay_ms: Floats
    """Infinite where the server may not serve the node."""


def sites_of(instance: Instance) -> Sites:
    """Fold the delay limit and the choice of candidates into arrays."""
    capacity = instance.capacity * ROUNDING
    can_host = instance.candidate & (capacity >= instance.requests)
    limit, delay = instance.model.max_delay_ms, instance.network.delay_ms
    allowed = can_host[:, None] & (delay <= (np.inf if limit is None else limit * ROUNDING))
    return Sites(
        instance.requests,
        instance.fingerprints,
        capacity,
        instance.needs_service,
        can_host,
        instance.fixed.is_open(len(can_host)),
        np.where(allowed, delay, np.inf),
    )


@kernel
def pair(sites: Sites, order: Ints, rule: int) -> tuple[Ints, Ints]:
    """Give the servers in `order` a turn each, then go on by least product until none can act.

    On its turn a server opens, if it has not, and takes on unserved nodes by `rule`. A turn of
    a node that another already serves is skipped. The open sites have servers from the start.
    Return each node's server and the turns taken.
    """
    count = len(sites.requests)
    server_of = np.full(count, UNSERVED)
    for node in range(count):
        if sites.is_open[node]:
            server_of[node] = node
    load, data = sites.requests.copy(), sites.fingerprints.copy()
    can_act = sites.can_host.copy()
    turns = np.empty(count, np.int64)
    taken, position = 0, 0
    while True:
        server = order[position] if position < len(order) else _smallest(load, data, can_act)
        position += 1
        if server == UNSERVED:
            return server_of, turns[:taken]
        if can_act[server] and _take_turn(sites, server, rule, server_of, load, data, can_act):
            turns[taken] = server
            taken += 1


@kernel
def _smallest(load: Floats, data: Floats, can_act: Bools) -> int:
    """Return the node that can act and has the least product of requests and data so far."""
    best, least = UNSERVED, np.inf
    for node in range(len(load)):
        if can_act[node] and load[node] * data[node] < least:
            best, least = node, load[node] * data[node]
    return best


@kernel
def _take_turn(
    sites: Sites,
    server: int,
    rule: int,
    server_of: Ints,
    load: Floats,
    data: Floats,
    can_act: Bools,
) -> bool:
    """Open the server and let it take on nodes. Return whether any node gained a server."""
    acted = bool(sites.needs_service[server] and server_of[server] == UNSERVED)
    while True:
        node = _next_node(sites, server, rule, server_of, load[server], data[server])
        if node == UNSERVED:
            can_act[server] = False
            break
        server_of[node], can_act[node], acted = server, False, True
        load[server] += sites.requests[node]
        data[server] += sites.fingerprints[node]
        if rule == LEAST_PRODUCT:
            break
    if acted:
        server_of[server] = server
    return acted


@kernel
def _next_node(
    sites: Sites, server: int, rule: int, server_of: Ints, load: float, data: float
) -> int:
    """Return the unserved node, in reach and within capacity, that the rule likes best."""
    best, least = UNSERVED, np.inf
    for node in range(len(server_of)):
        if server_of[node] != UNSERVED or node == server or not sites.needs_service[node]:
            continue
        requests, delay = sites.requests[node], sites.delay_ms[server, node]
        if delay == np.inf or load + requests > sites.capacity[server]:
            continue
        if rule == LEAST_PRODUCT:
            key = (load + requests) * (data + sites.fingerprints[node])
        elif rule == NEAREST:
            key = delay
        else:
            key = delay * (1 - (load + requests) / sites.capacity[server])
        if best == UNSERVED or key < least:
            best, least = node, key
    return best
