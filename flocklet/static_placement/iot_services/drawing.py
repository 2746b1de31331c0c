"""A map of an allocation, beside the response times that it gives."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from flocklet.files.figures import COLOURS
from flocklet.static_placement.iot_services.evaluator import demand, response_ms
from flocklet.static_placement.iot_services.instance import Allocation, Instance
from flocklet.static_placement.topology.drawing import draw_network


def draw(figure: Figure, instance: Instance, allocation: Allocation) -> None:
    """Show how full each node is, and each application's slowest flow against its deadline."""
    figure.set_size_inches(10, 5)
    left, right = figure.subplots(1, 2, width_ratios=(3, 2))
    _draw_nodes(figure, left, instance, allocation)
    _draw_deadlines(right, instance, allocation)


def _draw_nodes(figure: Figure, axes: Axes, instance: Instance, allocation: Allocation) -> None:
    at = draw_network(axes, instance.network)
    used = demand(instance, allocation).sum(axis=0)
    full = np.divide(used, instance.capacity, out=np.zeros(used.shape), where=used > 0).max(axis=1)
    across, up = at.T
    dots = axes.scatter(
        across, up, s=190, c=100 * full, cmap="Blues", vmin=0, vmax=100, edgecolors="k"
    )
    for (x, y), replicas, share in zip(at, allocation.hosts.sum(axis=0), full, strict=True):
        colour = "white" if share > 0.55 else "black"
        axes.text(x, y, str(replicas), ha="center", va="center", fontsize=7, color=colour)
    figure.colorbar(dots, ax=axes, label="Use of the scarcest resource (%)", shrink=0.7)
    axes.set_title("Replicas on each node")


def _draw_deadlines(axes: Axes, instance: Instance, allocation: Allocation) -> None:
    slowest, deadline = response_ms(instance, allocation).max(axis=(1, 2)), instance.deadline_ms
    late = slowest > deadline
    for label, shown, marker, colour in (("In time", ~late, "o", 0), ("Late", late, "X", 1)):
        axes.scatter(deadline[shown], slowest[shown], c=COLOURS[colour], marker=marker, label=label)
    ends = np.geomspace(deadline.min() / 2, deadline.max() * 2, 200)
    axes.plot(ends, ends, color="0.6", linewidth=0.8, label="Deadline")
    axes.set(xscale="log", ylim=(0, 1.3 * slowest.max() or 1), title="Applications")
    axes.set(xlabel="Deadline (ms)", ylabel="Response time of the slowest flow (ms)")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter("")
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.12), ncols=3)
