"""A connected network with a delay on each link, and its quickest routes."""

import math
from dataclasses import dataclass
from functools import cached_property

import networkx as nx
import numpy as np
from scipy.sparse.csgraph import dijkstra

from flocklet.runtime.arrays import Floats, Ints

MAX_NODES = 4000
"""Routes are held for all pairs of nodes."""

FIBRE_METRES_PER_MS = 200_000.0

PLANE, GLOBE = ("x", "y"), ("latitude", "longitude")


@dataclass(frozen=True)
class Network:
    """An undirected graph whose links have ``delay_ms`` and whose nodes are named by strings.

    A node may have ``x`` and ``y`` in metres, or ``latitude`` and ``longitude``, and a ``label``.
    Arrays follow the order of the graph's nodes.
    """

    graph: nx.Graph

    @cached_property
    def names(self) -> list[str]:
        """The ids of the nodes."""
        return list(self.graph)

    @cached_property
    def delay_ms(self) -> Floats:
        """(nodes, nodes) the delay of the quickest route."""
        return _distances(self.graph, "delay_ms")

    @cached_property
    def hops(self) -> Ints:
        """(nodes, nodes) the links on the quickest route; of equally quick ones, the fewest."""
        return _distances(self.routing_graph, "length").astype(np.int64) % MAX_NODES

    @cached_property
    def routing_graph(self) -> nx.Graph:
        """The graph with a whole ``length`` on each link, that ranks routes by delay, then links.

        Whole numbers make equal routes tie exactly, and keep a link without delay from being free.
        """
        links = list(self.graph.edges(data="delay_ms"))
        longest = max((delay for *_, delay in links), default=0) * len(self.graph) or 1
        tick = 10.0 ** (math.ceil(math.log10(longest)) - 12)
        graph = nx.Graph()
        graph.add_nodes_from(self.graph)
        for one, other, delay in links:
            graph.add_edge(one, other, length=round(delay / tick) * MAX_NODES + 1)
        return graph

    def describe(self, node: int) -> dict[str, str | float]:
        """Return the cells that start a node's row: its id, and any label and coordinates."""
        name = self.names[node]
        known = self.graph.nodes[name]
        return {"node": name} | {
            key: known[key] for key in ("label", *PLANE, *GLOBE) if key in known
        }


def _distances(graph: nx.Graph, weight: str) -> Floats:
    # The matrix keeps its explicit zeros, which scipy reads as links.
    return np.asarray(dijkstra(nx.to_scipy_sparse_array(graph, weight=weight, dtype=float)))
