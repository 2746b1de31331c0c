"""The map of stations and the sites that serve them."""

from typing import TYPE_CHECKING

import numpy as np

from flocklet.arrays import Floats, Ints
from flocklet.files.projection import Projection
from flocklet.static_placement.stations.stations import Stations

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def draw_sites(
    figure: "Figure", stations: Stations, assignment: Ints, values: Floats, label: str
) -> None:
    """Join each station to its site, and colour the sites by their (stations,) `values`."""
    from matplotlib.collections import LineCollection

    axes, places = figure.subplots(), stations.coordinates[:, :2]
    titles = ("x (km)", "y (km)")
    if stations.geographic:
        plane = Projection.centred_on(*places.T)
        places = plane.to_metres(*places.T)
        titles = (
            f"km east of longitude {plane.longitude:.3f}°",
            f"km north of latitude {plane.latitude:.3f}°",
        )
    places, sites = places / 1000, np.unique(assignment)
    size = float(np.clip(1500 / len(sites) ** 0.8, 4, 60))
    links = LineCollection(list(np.stack([places, places[assignment]], axis=1)))
    links.set(color="#BBBBBB", linewidth=0.4, zorder=1)
    axes.add_collection(links, autolim=False)
    x, y = places.T
    axes.scatter(x, y, s=size / 6, color="#777777", linewidths=0, label="station")
    dots = axes.scatter(
        x[sites], y[sites], c=values[sites], s=size, vmin=0, marker="s", linewidths=0, label="site"
    )
    figure.colorbar(dots, label=label, shrink=0.7)
    far = stations.far_from_the_rest()
    # A few distant outliers would shrink the city to a dot.
    if far.any() and np.ptp(places, axis=0).max() > 3 * np.ptp(places[~far], axis=0).max() > 0:
        axes.ignore_existing_data_limits = True
        axes.update_datalim(places[~far])
        axes.set_title(
            f"Stations far from the rest, which the view may omit: {far.sum():,}", fontsize=8
        )
    axes.set(xlabel=titles[0], ylabel=titles[1])
    axes.set_aspect("equal", adjustable="datalim")
    figure.legend(loc="outside lower center", ncols=2)
