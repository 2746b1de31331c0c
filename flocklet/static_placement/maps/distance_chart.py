"""What stands in for a map where there are no coordinates."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from flocklet.files.figures import PLAIN_NUMBERS
from flocklet.runtime.arrays import Bools, Floats, Ints
from flocklet.static_placement.maps.colours import PALETTE
from flocklet.static_placement.maps.labels import shortened
from flocklet.static_placement.maps.marks import MAX_NAMES, mark


def distance_chart(
    figure: Figure,
    names: Sequence[object],
    opened: Bools,
    server: Ints,
    distance: Floats,
    served: str,
) -> Axes:
    """Draw a row for each server in `names`, with a dot at the `distance` of each thing `served`.

    `server` gives each thing's position in `names`. A bar beside the row counts them.
    """
    count = len(names)
    figure.set_figheight(float(np.clip(2.4 + 0.16 * count, 3, 8)))
    panels: list[Axes] = list(figure.subplots(1, 2, sharey=True, width_ratios=(4, 1)))
    axes, bars = panels
    farthest = np.zeros(count)
    np.maximum.at(farthest, server, distance)
    row = np.argsort(np.argsort(-farthest, kind="stable")) + 1
    colours, size = PALETTE[(row - 1) % len(PALETTE)], float(np.clip(1200 / max(count, 1), 3, 22))
    axes.hlines(row, 0, farthest, colors=colours.tolist(), linewidths=0.5, alpha=0.6)
    dots = np.column_stack([distance, row[server]])
    mark(axes, dots, size, served.capitalize(), color=colours[server], linewidths=0, alpha=0.8)
    rings = np.column_stack([np.zeros(count), row])[opened]
    mark(axes, rings, 2 * size + 20, "Fixed as open", facecolors="none", edgecolors="black")
    bars.barh(row, np.bincount(server, minlength=count), color=colours)
    bars.set_xlabel(f"{served.capitalize()}s served")
    bars.locator_params(axis="x", nbins=3, integer=True)
    bars.tick_params(left=False)
    if count <= MAX_NAMES:
        axes.set_yticks(row, [shortened(name) for name in names], fontsize=8)
    axes.set_ylim(1.01 * count + 0.7, 0.3 - 0.01 * count)
    axes.set_ylabel("Site" if count <= MAX_NAMES else f"Sites, ranked by their farthest {served}")
    axes.xaxis.set_major_formatter(PLAIN_NUMBERS)
    return axes
