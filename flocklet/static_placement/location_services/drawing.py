"""A map of a deployment."""

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from flocklet.files.figures import COLOURS
from flocklet.static_placement.location_services.evaluator import unserved
from flocklet.static_placement.location_services.instance import UNSERVED, Deployment, Instance
from flocklet.static_placement.topology.drawing import draw_network


def draw(figure: Figure, instance: Instance, deployment: Deployment) -> None:
    """Draw the network, and join each node to its server. A marker's area shows its requests."""
    axes = figure.subplots()
    at, server_of = draw_network(axes, instance.network), deployment.server_of
    hosting = server_of == np.arange(len(at))
    served = np.flatnonzero((server_of != UNSERVED) & ~hosting)
    spokes = [(at[node], at[server_of[node]]) for node in served]
    axes.add_collection(LineCollection(spokes, colors=COLOURS[0], linewidths=0.9, zorder=1))
    area = 12 + 70 * instance.requests / instance.requests.max()
    kinds = [
        ("Cloud server" if deployment.cloud else "Edge server", np.flatnonzero(hosting), "s", 1),
        ("Node, joined to its server", served, "o", 0),
        ("Unserved", unserved(instance, deployment), "X", 6),
        ("No demand", np.flatnonzero(~instance.needs_service & ~hosting), ".", 7),
    ]
    for label, nodes, marker, colour in kinds:
        if len(nodes):
            x, y = at[nodes].T
            axes.scatter(x, y, s=area[nodes], c=COLOURS[colour], marker=marker, label=label)
    axes.plot([], [], color="0.8", label="Link")
    figure.legend(loc="outside lower center", ncols=5)
