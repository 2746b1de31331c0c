"""Drawing a network's links and node names, as the background of a map."""

import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from flocklet.runtime.arrays import Floats, Ints
from flocklet.static_placement.maps.labels import Labels
from flocklet.static_placement.maps.marks import MAX_NAMES, remark
from flocklet.static_placement.maps.plane import plane_of
from flocklet.static_placement.topology.network import GLOBE, PLANE, Network

MAX_SPRINGS = 300
"""Nodes. A larger network with no coordinates keeps its first, rough layout."""


def draw_network(axes: Axes, network: Network) -> Floats:
    """Draw the links, and return the nodes' (nodes, 2) positions."""
    known = [network.graph.nodes[name] for name in network.names]
    keys = GLOBE if any(GLOBE[0] in node for node in known) else PLANE
    coordinates = np.array([[node.get(key, np.nan) for key in keys] for node in known])
    missing = np.isnan(coordinates).any(axis=1)
    if missing.all():
        places = _layout(network)
        remark(axes, "The input has no coordinates, so this is a diagram.")
        axes.set_axis_off()
    else:
        plane = plane_of(coordinates, keys == GLOBE)
        places = plane.places
        _line_up(places, np.flatnonzero(missing))
        plane.label(axes)
        if missing.any():
            remark(axes, "Nodes with no coordinates are at the right.")
    at = dict(zip(network.names, places, strict=True))
    links = [(at[one], at[other]) for one, other in network.graph.edges]
    axes.add_collection(LineCollection(links, colors="0.8", linewidths=0.7, zorder=0, label="Link"))
    axes.margins(0.1)
    return places


def name_nodes(axes: Axes, network: Network, places: Floats, areas: Floats, first: Ints) -> None:
    """Name all nodes if they are few, and else the `first` if those are."""
    order = np.concatenate([first, np.setdiff1d(np.arange(len(places)), first)])
    named = order if len(order) <= MAX_NAMES else first if len(first) <= MAX_NAMES else first[:0]
    names = [
        network.graph.nodes[network.names[node]].get("label", network.names[node]) for node in named
    ]
    Labels(axes, names, places[order], areas[order])


def _layout(network: Network) -> Floats:
    """Place the nodes so that their distances are about their hops."""
    hops, anchors = network.hops.astype(np.float64), [0]
    while len(anchors) < min(len(hops), 30):
        anchors.append(int(hops[:, anchors].min(axis=1).argmax()))
    # Pivot MDS (Brandes and Pich). The jitter parts nodes that have the same neighbours.
    squared = hops[:, anchors] ** 2
    squared -= squared.mean(axis=0)
    left, weights, _ = np.linalg.svd(squared - squared.mean(axis=1)[:, None], full_matrices=False)
    places = np.random.default_rng(0).normal(0, 0.004, (len(hops), 2))
    places[:, : len(weights)] += (
        (left * np.sqrt(weights / (weights[0] or 1)))[:, :2] * len(hops) ** 0.5 / 2
    )
    if not 2 < len(hops) <= MAX_SPRINGS:
        return places
    start = dict(zip(network.names, places, strict=True))
    layout = nx.kamada_kawai_layout(network.graph, pos=start, weight=None)
    return np.array([layout[name] for name in network.names])


def _line_up(places: Floats, missing: Ints) -> None:
    """Put the nodes without coordinates, such as a cloud, in a column beside the others."""
    least, most = np.nanmin(places, axis=0), np.nanmax(places, axis=0)
    size = (most - least).max() or 1.0
    for rank, node in enumerate(missing):
        places[node] = most + size * np.array([0.25, 0.5 * rank / len(missing) - 0.12])
