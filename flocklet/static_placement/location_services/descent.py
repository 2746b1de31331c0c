"""Local search, which the thesis lacks. It reaches deployments that Algorithm 1 cannot build."""

import numpy as np

from flocklet.runtime.arrays import Floats, Ints
from flocklet.runtime.compiled import inline_kernel, kernel
from flocklet.static_placement.deadline import Deadline
from flocklet.static_placement.location_services.instance import UNSERVED
from flocklet.static_placement.location_services.objective import (
    Objective,
    processing_price,
    totals,
)
from flocklet.static_placement.location_services.pairing import Sites

GAIN = -1e-12
"""A move must change the score by less than this, so that rounding cannot make moves cycle."""

MAX_PASSES = 50


def descend(sites: Sites, objective: Objective, start: Ints, deadline: Deadline) -> Ints:
    """Move and swap nodes, and move and close servers, until nothing lowers the score."""
    server_of = start.copy()
    for _ in range(MAX_PASSES):
        moves = (_move_nodes, _swap_nodes, _shift_servers, _close_servers)
        gains = [move(sites, objective, server_of, *totals(sites, server_of)) for move in moves]
        if not any(gains) or deadline.passed():
            break
    return server_of


@inline_kernel
def _change(
    objective: Objective, load: float, data: float, more_load: float, more_data: float
) -> float:
    """Return the change in one server's processing price."""
    per_ms, model = objective.per_processing_ms, objective.model
    after = processing_price(per_ms, model, load + more_load, data + more_data)
    return after - processing_price(per_ms, model, load, data)


@kernel
def _assign(sites: Sites, server_of: Ints, load: Floats, data: Floats, node: int, to: int) -> None:
    if server_of[node] != UNSERVED:
        load[server_of[node]] -= sites.requests[node]
        data[server_of[node]] -= sites.fingerprints[node]
    server_of[node] = to
    if to != UNSERVED:
        load[to] += sites.requests[node]
        data[to] += sites.fingerprints[node]


@kernel
def _best_move(
    sites: Sites,
    objective: Objective,
    server_of: Ints,
    load: Floats,
    data: Floats,
    node: int,
    may_open: bool,
) -> tuple[int, float]:
    """Return the best other server for the node, perhaps a new one of its own, and the change."""
    requests, size, old = sites.requests[node], sites.fingerprints[node], server_of[node]
    best, least = UNSERVED, np.inf
    for server in range(len(server_of)):
        usable = may_open if server == node else server_of[server] == server
        if usable and server != old and load[server] + requests <= sites.capacity[server]:
            joining = _change(objective, load[server], data[server], requests, size)
            if objective.serving[server, node] + joining < least:
                best, least = server, objective.serving[server, node] + joining
    if old != UNSERVED:
        least += _change(objective, load[old], data[old], -requests, -size)
        least -= objective.serving[old, node]
    return best, least


@kernel
def _move_nodes(
    sites: Sites, objective: Objective, server_of: Ints, load: Floats, data: Floats
) -> bool:
    """Give each node a better server. For an unserved node any server is better."""
    gained = False
    for node in range(len(server_of)):
        if sites.needs_service[node] and server_of[node] != node:
            to, change = _best_move(sites, objective, server_of, load, data, node, True)
            if to != UNSERVED and (change < GAIN or server_of[node] == UNSERVED):
                _assign(sites, server_of, load, data, node, to)
                gained = True
    return gained


@kernel
def _swap_nodes(
    sites: Sites, objective: Objective, server_of: Ints, load: Floats, data: Floats
) -> bool:
    """Let two nodes without servers of their own trade servers."""
    gained, serving = False, objective.serving
    for one in range(len(server_of)):
        for other in range(one):
            first, second = server_of[one], server_of[other]
            if first in (one, second, UNSERVED) or second in (other, UNSERVED):
                continue
            more = sites.requests[other] - sites.requests[one]
            size = sites.fingerprints[other] - sites.fingerprints[one]
            if load[first] + more > sites.capacity[first]:
                continue
            if load[second] - more > sites.capacity[second]:
                continue
            change = serving[second, one] + serving[first, other]
            change -= serving[first, one] + serving[second, other]
            change += _change(objective, load[first], data[first], more, size)
            change += _change(objective, load[second], data[second], -more, -size)
            if change < GAIN:
                _assign(sites, server_of, load, data, one, second)
                _assign(sites, server_of, load, data, other, first)
                gained = True
    return gained


@kernel
def _shift_servers(
    sites: Sites, objective: Objective, server_of: Ints, load: Floats, data: Floats
) -> bool:
    """Move a server to a node that it serves, or to a free node that needs no service."""
    gained = False
    for old in range(len(server_of)):
        for new in range(len(server_of)):
            if server_of[old] != old or sites.is_open[old]:
                break
            free = server_of[new] == UNSERVED and not sites.needs_service[new]
            if new == old or not (free or server_of[new] == old) or load[old] > sites.capacity[new]:
                continue
            if _shift_change(sites, objective, server_of, old, new) < GAIN:
                for node in range(len(server_of)):
                    if server_of[node] == old or node == new:
                        to = new if sites.needs_service[node] or node == new else UNSERVED
                        _assign(sites, server_of, load, data, node, to)
                gained = True
    return gained


@inline_kernel
def _shift_change(sites: Sites, objective: Objective, server_of: Ints, old: int, new: int) -> float:
    change = 0.0 if server_of[new] == old else objective.serving[new, new]
    for node in range(len(server_of)):
        if server_of[node] == old:
            change -= objective.serving[old, node]
            if sites.needs_service[node]:
                change += objective.serving[new, node]
    return change


@kernel
def _close_servers(
    sites: Sites, objective: Objective, server_of: Ints, load: Floats, data: Floats
) -> bool:
    """Try to close each server by moving its nodes to the others. Undo it if it gains nothing."""
    gained, members = False, np.empty(len(server_of), np.int64)
    for server in range(len(server_of)):
        if server_of[server] != server or sites.is_open[server]:
            continue
        count, total = 0, 0.0
        for node in range(len(server_of)):
            if server_of[node] == server and total < np.inf:
                to, change = UNSERVED, -objective.serving[server, node]
                if sites.needs_service[node]:
                    to, change = _best_move(sites, objective, server_of, load, data, node, False)
                _assign(sites, server_of, load, data, node, to)
                members[count] = node
                count, total = count + 1, total + change
        if total < GAIN:
            gained = True
        else:
            for node in members[:count]:
                _assign(sites, server_of, load, data, node, server)
    return gained


def perturb(sites: Sites, start: Ints, random: np.random.Generator) -> Ints:
    """Close up to three servers, and assign their nodes at random to new ones.

    An open site loses its nodes but stays. A node that finds no place stays unserved, for the
    descent to serve.
    """
    servers = np.flatnonzero(start == np.arange(len(start)))
    closed = servers[random.integers(len(servers), size=3)]
    server_of = np.where((start[:, None] == closed).any(axis=1), UNSERVED, start)
    kept = closed[sites.is_open[closed]]
    server_of[kept] = kept
    room = {server: sites.capacity[server] - sites.requests[server] for server in kept.tolist()}
    opening_chance = 0.5 * random.random()
    for node in random.permutation(np.flatnonzero(server_of == UNSERVED)).tolist():
        requests = sites.requests[node]
        fits = [s for s in room if room[s] >= requests and sites.delay_ms[s, node] < np.inf]
        if sites.can_host[node] and (not fits or random.random() < opening_chance):
            server_of[node], room[node] = node, sites.capacity[node] - requests
        elif fits and sites.needs_service[node]:
            server_of[node] = server = fits[int(random.random() * len(fits))]
            room[server] -= requests
    return server_of
