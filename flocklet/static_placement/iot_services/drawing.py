"""A map of an allocation, beside the response times that it gives."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from flocklet.files.figures import COLOURS, PLAIN_NUMBERS
from flocklet.static_placement.iot_services.evaluator import demand, response_ms
from flocklet.static_placement.iot_services.instance import CPU, Allocation, Instance
from flocklet.static_placement.maps.labels import Labels
from flocklet.static_placement.maps.marks import MAX_NAMES, add_legend, mark, mark_fixed
from flocklet.static_placement.topology.drawing import draw_network, name_nodes

MAX_NAMED_APPLICATIONS = 10


def draw(figure: Figure, instance: Instance, allocation: Allocation) -> None:
    """Show how full each node is, and each application's slowest flow against its deadline."""
    figure.set_size_inches(10, 5.4)
    left, right = figure.subplots(1, 2, width_ratios=(3, 2), gridspec_kw={"wspace": 0.07})
    _draw_nodes(figure, left, instance, allocation)
    _draw_deadlines(right, instance, allocation)
    add_legend(figure, left)


def _draw_nodes(figure: Figure, axes: Axes, instance: Instance, allocation: Allocation) -> None:
    at = draw_network(axes, instance.network)
    used = demand(instance, allocation).sum(axis=0)
    full = np.divide(used, instance.capacity, out=np.zeros(used.shape), where=used > 0).max(axis=1)
    areas = np.full(len(at), min(190, 9000 / len(at)))
    style = {"cmap": "Blues", "vmin": 0, "vmax": 100, "edgecolors": "black", "linewidths": 0.6}
    dots = axes.scatter(at[:, 0], at[:, 1], areas, 100 * full, **style)  # type: ignore[arg-type]
    figure.colorbar(dots, ax=axes, label="Use of the scarcest resource (%)", shrink=0.7)
    few = len(at) <= MAX_NAMES
    label = "Node, with its number of replicas" if few else "Node"
    axes.scatter([], [], 60, "white", edgecolors="black", linewidths=0.6, label=label)
    for node in np.flatnonzero(instance.fixed.is_allowed(len(at)) & few):
        colour, replicas = (
            "white" if full[node] > 0.55 else "black",
            allocation.hosts[:, node].sum(),
        )
        axes.annotate(str(replicas), at[node], ha="center", va="center_baseline", size=7, c=colour)
    mark_fixed(axes, at, areas / 2, instance.fixed)
    largest = np.argsort(instance.capacity[:, CPU])[-2:]
    name_nodes(axes, instance.network, at, areas, largest)


def _draw_deadlines(axes: Axes, instance: Instance, allocation: Allocation) -> None:
    slowest = response_ms(instance, allocation).max(axis=(1, 2))
    order = np.argsort(instance.deadline_ms - slowest)
    order = order[slowest[order] > 0]
    points = np.column_stack([instance.deadline_ms, slowest])[order]
    late, area = points[:, 1] > points[:, 0], float(np.clip(2000 / len(slowest), 6, 30))
    mark(axes, points[~late], area, "Application in time", color=COLOURS[0], lw=0)
    mark(axes, points[late], 1.5 * area, "Late", color=COLOURS[1], marker="X", lw=0)
    named = order if len(order) <= MAX_NAMED_APPLICATIONS else order[late][:3]
    Labels(axes, [instance.applications[app] for app in named], points, np.full(len(order), area))
    low, high = points.min(axis=0, initial=1e300) / 2, points.max(axis=0, initial=0) * 2
    if not len(points):
        low, high = np.full(2, 0.1), np.full(2, 10)
    ends = [min(low), max(high)]
    axes.plot(ends, ends, color="0.6", linewidth=0.8, zorder=0, label="Deadline")
    axes.set(xscale="log", yscale="log", xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    axes.set(xlabel="Deadline (ms)", ylabel="Response time of the slowest flow (ms)")
    for axis, ratio in zip((axes.xaxis, axes.yaxis), high / low, strict=True):
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if ratio < 300 else (1,)))
        axis.set_major_formatter(PLAIN_NUMBERS)
        axis.set_minor_formatter("")
    axes.legend(
        loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, handletextpad=0.3, columnspacing=1
    )
