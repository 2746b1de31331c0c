"""The map of a placement, seen from above."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PatchCollection
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from flocklet.files.figures import MARKERS
from flocklet.runtime.arrays import Floats, Ints
from flocklet.static_placement.cloudlets.evaluator import placed_properties
from flocklet.static_placement.cloudlets.instance import NONE, Instance, Plan
from flocklet.static_placement.maps.colours import server_colours
from flocklet.static_placement.maps.distance_chart import distance_chart
from flocklet.static_placement.maps.labels import Labels, shortened
from flocklet.static_placement.maps.marks import (
    GREY,
    MAX_NAMES,
    add_legend,
    join,
    mark,
    mark_fixed,
    remark,
    server_area,
)
from flocklet.static_placement.maps.plane import plane_of

MAX_RANGES = 30
"""The circles of more cloudlets would hide the map."""


def draw(figure: Figure, instance: Instance, plan: Plan) -> None:
    """Join each device to its cloudlet, in the cloudlet's colour. A marker's shape is its type."""
    sites, served = np.flatnonzero(plan.types != NONE), np.flatnonzero(plan.serving != NONE)
    if instance.axes:
        axes = _draw_map(figure, instance, plan, sites, served)
    else:
        names, serving = (
            [instance.points.ids[site] for site in sites.tolist()],
            plan.serving[served],
        )
        opened, latency = np.isin(sites, instance.fixed.open), instance.latency(served, serving)
        axes = distance_chart(figure, names, opened, sites.searchsorted(serving), latency, "device")
        axes.set_xlabel("Latency to the cloudlet (the input's unit)")
        if unserved := len(plan.serving) - len(served):
            remark(axes, f"Devices that are not served, and not shown: {unserved:,}")
    add_legend(figure, axes)


def _draw_map(figure: Figure, instance: Instance, plan: Plan, sites: Ints, served: Ints) -> Axes:
    everything = np.vstack([instance.devices.coordinates, instance.points.coordinates])
    axes, plane = figure.subplots(), plane_of(everything, instance.geographic, instance.in_metres)
    devices, points = np.split(plane.places, [len(instance.devices)])
    colours, area = np.zeros((len(points), 4)), 0.65 * server_area(len(sites))
    colours[sites], serving = server_colours(points[sites]), plan.serving[served]
    dot = float(np.clip(4000 / len(devices), 1, 12))
    join(axes, devices[served], points[serving], colours[serving], 0.2 * dot**0.5)
    label = "Device, in its cloudlet's colour"
    mark(axes, devices[served], dot, label, color=colours[serving], lw=0)
    areas = np.where(plan.types == NONE, 0.4 * area, area)
    unused = (plan.types == NONE) & instance.fixed.is_allowed(len(points))
    mark(
        axes,
        points[unused],
        areas[unused],
        "Unused point",
        color=GREY,
        marker="+",
        lw=0.6,
        zorder=0.5,
    )
    _mark_types(axes, instance, plan, points, colours, area)
    if plan.upgrades is not None:
        frame = {"marker": "s", "facecolors": "none", "edgecolors": "black", "lw": 0.7, "zorder": 4}
        mark(axes, points[plan.upgrades > 0], 2.6 * area, "Upgraded", **frame)
        areas[plan.upgrades > 0] *= 2.6
    unserved = devices[plan.serving == NONE]
    mark(axes, unserved, 3 * dot, "Unserved", color="red", marker="X", lw=0, zorder=4)
    areas = mark_fixed(axes, points, areas, instance.fixed)
    if len(sites) <= MAX_RANGES and plane.scale and instance.distances is None:
        radius = plane.scale * placed_properties(instance, plan)[1]
        small = sites[radius[sites] < np.ptp(plane.places, axis=0).max()]
        _draw_ranges(axes, points[small], radius[small], colours[small])
    if len(sites) <= MAX_NAMES:
        Labels(axes, [instance.points.ids[site] for site in sites], points[sites], areas[sites])
    plane.label(axes)
    return axes


def _mark_types(
    axes: Axes, instance: Instance, plan: Plan, points: Floats, colours: Floats, area: float
) -> None:
    names = instance.inventory.names
    kinds = instance.inventory.by_size.tolist()
    if len(kinds) >= len(MARKERS):
        kinds = [kind for kind in kinds if kind in plan.types]
    groups = [(shortened(names[kind]), plan.types == kind) for kind in kinds]
    if len(groups) >= len(MARKERS):
        groups = [("cloudlet", plan.types != NONE)]
    # Circles are devices.
    for (name, here), marker in zip(groups, MARKERS[1:], strict=False):
        label = f"{here.sum():,} × {name}"
        style = {"marker": marker, "edgecolors": "black", "lw": 0.5, "zorder": 3}
        mark(axes, points[here], area, label, color=colours[here], **style)


def _draw_ranges(axes: Axes, centres: Floats, radii: Floats, colours: Floats) -> None:
    circles = [Circle(tuple(centre), radius) for centre, radius in zip(centres, radii, strict=True)]
    if circles:
        rings = PatchCollection(circles, facecolor="none", edgecolor=colours, zorder=0)
        rings.set(linewidth=0.6, linestyle=(0, (4, 3)), alpha=min(0.6, 6 / len(circles)))
        axes.add_collection(rings, autolim=False)
        axes.plot([], [], color=GREY, linewidth=0.6, linestyle=(0, (4, 3)), label="Range")
