"""Drawing a network's links and node names, as the background of a map."""

import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from flocklet.arrays import Floats
from flocklet.static_placement.topology.network import GLOBE, PLANE, Network

MAX_NAMES = 45


def draw_network(axes: Axes, network: Network) -> Floats:
    """Draw the links, name the nodes if they are few, and return their (nodes, 2) positions."""
    known = [network.graph.nodes[name] for name in network.names]
    keys = GLOBE[::-1] if any(GLOBE[0] in node for node in known) else PLANE
    positions = np.array([[node.get(key, np.nan) for key in keys] for node in known])
    missing = np.isnan(positions).any(axis=1)
    if missing.all():
        layout = nx.spring_layout(network.graph, weight=None, seed=0)
        positions = np.array([layout[name] for name in network.names])
        axes.set_axis_off()
    else:
        _line_up(positions, np.flatnonzero(missing).tolist())
        _label_axes(axes, keys == PLANE, float(positions[:, 1].mean()))
    at = dict(zip(network.names, positions, strict=True))
    links = [(at[one], at[other]) for one, other in network.graph.edges]
    axes.add_collection(LineCollection(links, colors="0.8", linewidths=0.7, zorder=0))
    if len(known) <= MAX_NAMES:
        for name, node in zip(network.names, known, strict=True):
            text = node.get("label", name)[:24]
            axes.annotate(text, at[name], (7, 5), textcoords="offset points", fontsize=7)
    axes.margins(0.1)
    return positions


def _line_up(positions: Floats, missing: list[int]) -> None:
    """Put the nodes without coordinates, such as a cloud, in a column beside the others."""
    least, most = np.nanmin(positions, axis=0), np.nanmax(positions, axis=0)
    size = (most - least).max() or 1.0
    for rank, node in enumerate(missing):
        positions[node] = most + size * np.array([0.2, 0.1 + 0.4 * rank / len(missing)])


def _label_axes(axes: Axes, plane: bool, latitude: float) -> None:
    if plane:
        axes.set(xlabel="x (m)", ylabel="y (m)")
    else:
        axes.set(xlabel="Longitude (°)", ylabel="Latitude (°)")
    stretch = 1.0 if plane else 1 / max(np.cos(np.radians(latitude)), 0.1)
    axes.set_aspect(stretch, adjustable="datalim")
