"""The baselines of the thesis. Every score is relative to that of `greedy`."""

from collections.abc import Mapping

import networkx as nx
import numpy as np

from flocklet.runtime.errors import InputError
from flocklet.static_placement.deadline import Deadline
from flocklet.static_placement.location_services.instance import UNSERVED, Deployment, Instance
from flocklet.static_placement.location_services.pairing import (
    LEAST_PRODUCT,
    NEAREST,
    pair,
    sites_of,
)


def greedy(instance: Instance) -> Deployment:
    """Run Algorithm 1 in its initial mode (Kittikamron, section 3.4).

    At each step, the server or unserved node with the least product of requests and data takes
    on the one node that keeps that product least.
    """
    server_of, _ = pair(sites_of(instance), np.empty(0, np.int64), LEAST_PRODUCT)
    return Deployment(server_of)


def full_edge(instance: Instance) -> Deployment:
    """Let every node serve itself (Kittikamron, section 4.3.1).

    In the thesis every node can. One that cannot goes to the nearest candidate with room, the
    busiest such node first.
    """
    sites = sites_of(instance)
    hosting = (sites.needs_service & sites.can_host) | sites.is_open
    server_of = np.where(hosting, np.arange(len(hosting)), UNSERVED)
    room = sites.capacity - sites.requests
    guests = np.flatnonzero(sites.needs_service & ~hosting)
    for node in guests[np.argsort(-sites.requests[guests], kind="stable")]:
        delay = np.where(room >= sites.requests[node], sites.delay_ms[:, node], np.inf)
        if np.isfinite(delay[server := delay.argmin()]):
            server_of[[node, server]] = server
            room[server] -= sites.requests[node]
    return Deployment(server_of)


def check_one_open_site(instance: Instance) -> None:
    """Refuse what `centralized` cannot honour."""
    if (count := len(instance.fixed.open)) > 1:
        raise InputError(
            f"centralized has one server, and open names {count} nodes. Use another method."
        )


def centralized(instance: Instance) -> Deployment:
    """Serve every node from one cloud server (Kittikamron, section 4.3.2).

    The thesis does not say where it stands. Here it is at the open site or, with none, at the
    candidate with the least mean delay.
    """
    delay = instance.network.delay_ms @ instance.requests
    best = np.where(instance.candidate, delay, np.inf).argmin()
    server = next(iter(instance.fixed.open), best)
    server_of = np.where(instance.needs_service, server, UNSERVED)
    server_of[server] = server
    return Deployment(server_of, cloud=True)


def degree(instance: Instance) -> Deployment:
    """Open servers by their number of links (Kittikamron, section 4.3.5)."""
    return most_central_first(instance, dict(instance.network.graph.degree))


def betweenness(instance: Instance, deadline: Deadline) -> Deployment:
    """Open servers by betweenness on the routes of least delay (Kittikamron, section 4.3.4).

    If time runs out, only the routes from the nodes counted so far decide.
    """
    graph, names = instance.network.routing_graph, instance.network.names
    total = dict.fromkeys(names, 0.0)
    for first in range(0, len(names), 32):
        sources = names[first : first + 32]
        counts = nx.betweenness_centrality_subset(graph, sources, names, True, "length")
        total = {name: total[name] + counts[name] for name in names}
        if deadline.passed():
            break
    return most_central_first(instance, total)


def most_central_first(instance: Instance, centrality: Mapping[str, float]) -> Deployment:
    """Open a server at the most central unserved node, fill it with the nearest, and repeat."""
    # Rounding lets the input's order settle ties that differ only by the order of summing.
    values = np.round([centrality[name] for name in instance.network.names], 12)
    server_of, _ = pair(sites_of(instance), np.argsort(-values, kind="stable"), NEAREST)
    return Deployment(server_of)
