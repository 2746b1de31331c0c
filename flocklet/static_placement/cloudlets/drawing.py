"""The map of a placement, seen from above."""

from typing import TYPE_CHECKING, Any

import numpy as np

from flocklet.arrays import Floats
from flocklet.files.projection import Projection
from flocklet.static_placement.cloudlets.evaluator import placed_properties
from flocklet.static_placement.cloudlets.instance import NONE, Instance, Plan

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def draw(figure: "Figure", instance: Instance, plan: Plan) -> None:
    """Draw each cloudlet with its range and a line to each of its devices, coloured by type."""
    from matplotlib.collections import LineCollection, PatchCollection
    from matplotlib.patches import Circle

    from flocklet.files.figures import COLOURS, MARKERS

    axes, (devices, points, labels) = figure.subplots(), _plane(instance)
    radius, served = placed_properties(instance, plan)[1], plan.serving != NONE

    def mark(places: Floats, label: str | None, size: float, **style: Any) -> None:
        if len(places):
            axes.scatter(places[:, 0], places[:, 1], size, label=label, **style)

    mark(devices[served], "device", 4, color="0.35", linewidths=0, zorder=2)
    mark(points[plan.types == NONE], "unused point", 18, color="0.55", marker="+", linewidths=0.8)
    names = instance.inventory.names
    kinds = [kind for kind in instance.inventory.by_size if kind in plan.types]
    for rank, kind in enumerate(kinds):
        colour, here = COLOURS[rank % 6], np.flatnonzero(plan.types == kind)
        members = np.flatnonzero(np.isin(plan.serving, here))
        lines = list(np.stack([devices[members], points[plan.serving[members]]], axis=1))
        axes.add_collection(LineCollection(lines, colors=colour, linewidths=0.5, alpha=0.6))
        circles = [Circle(tuple(points[point]), radius[point]) for point in here]
        rings = PatchCollection(circles, facecolor="none", edgecolor=colour, linewidth=0.6)
        rings.set_alpha(min(0.5, 4 / np.sum(plan.types != NONE)))
        axes.add_collection(rings, autolim=False)
        label = f"{len(here)} × {names[kind]:.24}" if len(kinds) <= 8 else None
        mark(points[here], label, 45, color=colour, marker=MARKERS[rank % 8], ec="white", zorder=3)
    if plan.upgrades is not None:
        mark(points[plan.upgrades > 0], "upgraded", 130, facecolors="none", edgecolors="black")
    mark(devices[~served], "unserved", 22, color="red", marker="x", zorder=4)
    axes.set(xlabel=labels[0], ylabel=labels[1])
    axes.set_aspect("equal", adjustable="datalim")
    figure.legend(loc="outside lower center", ncols=4)


def _plane(instance: Instance) -> tuple[Floats, Floats, tuple[str, str]]:
    devices, points = instance.devices.coordinates, instance.points.coordinates
    if not instance.geographic:
        return devices[:, :2], points[:, :2], ("x", "y")
    plane = Projection.centred_on(*points.T)
    east = f"Metres east of longitude {plane.longitude:.4f}°"
    north = f"Metres north of latitude {plane.latitude:.4f}°"
    return plane.to_metres(*devices.T), plane.to_metres(*points.T), (east, north)
