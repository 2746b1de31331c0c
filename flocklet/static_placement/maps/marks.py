"""The markers that mean the same on every map, and its legend."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from flocklet.runtime.arrays import Floats
from flocklet.static_placement.fixed_sites import FixedSites

MAX_VECTORS = 20_000
"""More markers or lines go into a PDF as one image, or it would be slow to open."""
MAX_NAMES = 45
CHARACTERS_PER_INCH = 14.5
GREY = "0.55"


def mark(axes: Axes, places: Floats, area: Floats | float, label: str | None, **style: Any) -> None:
    """Draw markers, if there are any. If their colours differ, the legend shows them in grey."""
    if not len(places):
        return
    axes.scatter(places[:, 0], places[:, 1], area, rasterized=len(places) > MAX_VECTORS, **style)
    if label:
        shown = style | {"color": GREY} if isinstance(style.get("color"), np.ndarray) else style
        axes.scatter([], [], float(np.clip(np.median(area), 12, 60)), label=label, **shown)


def join(axes: Axes, starts: Floats, ends: Floats, colours: Floats, width: float) -> None:
    """Draw a line from each thing that is served to its server."""
    lines = LineCollection(list(np.stack([starts, ends], axis=1)), colors=colours, zorder=0.8)
    lines.set(linewidth=width, alpha=0.6, rasterized=len(starts) > MAX_VECTORS)
    axes.add_collection(lines, autolim=False)


def mark_fixed(axes: Axes, places: Floats, areas: Floats, fixed: FixedSites) -> Floats:
    """Ring the open sites and cross the forbidden out. Return the markers' new areas."""
    areas = areas.copy()
    areas[fixed.forbidden] += min(areas.max() / 4, 20)
    areas[fixed.open] = (1.45 * np.sqrt(areas[fixed.open]) + 2.5) ** 2
    ring = {"facecolors": "none", "edgecolors": "black", "linewidths": 0.9, "zorder": 5}
    mark(axes, places[fixed.open], areas[fixed.open], "Fixed as open", **ring)
    cross = {"color": "black", "marker": "x", "linewidths": 0.6, "zorder": 2.5}
    mark(axes, places[fixed.forbidden], areas[fixed.forbidden], "Forbidden", **cross)
    return areas


def remark(axes: Axes, text: str) -> None:
    """Say, above the map, what it leaves out or makes up."""
    axes.set_title(text, fontsize=8, loc="right", color="0.35")


def server_area(servers: int) -> float:
    """Return the square points of the largest marker, among so many."""
    return float(np.clip(2500 / max(servers, 1) ** 0.8, 1, 110))


def add_legend(figure: Figure, axes: Axes) -> None:
    """Put the legend under the map, in the fewest rows that fit its width."""
    handles, labels = axes.get_legend_handles_labels()
    widths = np.array([len(label) + 7 for label in labels])
    for rows in range(1, len(labels) + 1):
        columns = np.array_split(widths, -(-len(labels) // rows))
        if sum(map(max, columns)) < CHARACTERS_PER_INCH * figure.get_figwidth():
            figure.legend(
                handles, labels, loc="outside lower center", ncols=len(columns), handletextpad=0.4
            )
            return
