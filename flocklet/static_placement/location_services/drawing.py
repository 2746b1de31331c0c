"""A map of a deployment."""

import numpy as np
from matplotlib.figure import Figure

from flocklet.static_placement.location_services.evaluator import unserved
from flocklet.static_placement.location_services.instance import UNSERVED, Deployment, Instance
from flocklet.static_placement.maps.colours import server_colours
from flocklet.static_placement.maps.marks import (
    GREY,
    add_legend,
    join,
    mark,
    mark_fixed,
    server_area,
)
from flocklet.static_placement.topology.drawing import draw_network, name_nodes


def draw(figure: Figure, instance: Instance, deployment: Deployment) -> None:
    """Join each node to its server, in the server's colour. A marker's area shows its requests."""
    axes = figure.subplots()
    at, server_of = draw_network(axes, instance.network), deployment.server_of
    hosting = server_of == np.arange(len(at))
    served, colours = (server_of != UNSERVED) & ~hosting, np.zeros((len(at), 4))
    colours[hosting] = server_colours(at[hosting])
    colours[served] = colours[server_of[served]]
    largest = 0.8 * server_area(len(at) // 2)
    areas = largest * (0.2 + 0.8 * instance.requests / instance.requests.max())
    join(axes, at[served], at[server_of[served]], colours[served], 0.12 * largest**0.5)
    label = "Cloud server" if deployment.cloud else "Edge server"
    square = {"marker": "s", "edgecolors": "black", "lw": 0.08 * largest**0.5, "zorder": 3}
    mark(axes, at[hosting], areas[hosting], label, color=colours[hosting], **square)
    label = "Node (area: requests), in its server's colour"
    mark(axes, at[served], areas[served], label, color=colours[served], lw=0)
    missed, idle = unserved(instance, deployment), ~instance.needs_service & ~hosting
    mark(axes, at[missed], areas[missed], "Unserved", color="red", marker="X", lw=0)
    mark(axes, at[idle], areas[idle], "No demand", facecolors="white", edgecolors=GREY)
    areas = mark_fixed(axes, at, areas, instance.fixed)
    name_nodes(axes, instance.network, at, areas, np.flatnonzero(hosting))
    add_legend(figure, axes)
