"""The map of stations and the sites that serve them."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from flocklet.runtime.arrays import Floats, Ints
from flocklet.static_placement.maps.colours import server_colours
from flocklet.static_placement.maps.distance_chart import distance_chart
from flocklet.static_placement.maps.labels import Labels
from flocklet.static_placement.maps.marks import (
    MAX_NAMES,
    add_legend,
    join,
    mark,
    mark_fixed,
    remark,
    server_area,
)
from flocklet.static_placement.maps.plane import plane_of
from flocklet.static_placement.result import format_number
from flocklet.static_placement.stations.stations import Stations

SQUARE = {"marker": "s", "edgecolors": "black", "zorder": 3}


def draw_sites(
    figure: Figure, stations: Stations, assignment: Ints, values: Floats, noun: str, measure: str
) -> None:
    """Join each station to its site, in the site's colour. A site's area shows its `values`.

    The legend calls a site `noun`, and its (stations,) value `measure`.
    """
    if stations.coordinates.shape[1]:
        axes = _draw_map(figure, stations, assignment, values, noun, measure)
    else:
        sites, server = np.unique(assignment, return_inverse=True)
        names = [stations.ids[site] for site in sites]
        distance = stations.distance_km(np.arange(len(stations)), assignment)
        opened = np.isin(sites, stations.fixed.open)
        axes = distance_chart(figure, names, opened, server, distance, "station")
        axes.set_xlabel("Distance to the site (km)")
    add_legend(figure, axes)


def _draw_map(
    figure: Figure, stations: Stations, assignment: Ints, values: Floats, noun: str, measure: str
) -> Axes:
    axes, plane = figure.subplots(), plane_of(stations.coordinates, stations.geographic)
    sites, server = np.unique(assignment, return_inverse=True)
    places, largest = plane.places, server_area(len(sites))
    colours, areas = server_colours(places[sites]), np.full(len(places), largest / 9)
    join(axes, places, places[assignment], colours[server], min(0.1 * largest**0.5, 0.7))
    mark(axes, places, areas, "Station, in its site's colour", color=colours[server], lw=0)
    least, most = values[sites].min(), values[sites].max()
    areas[sites] = largest * np.maximum(values[sites] / most if most else 1, 0.1)
    label = f"{noun} (area: {measure}, {format_number(least)} to {format_number(most)})"
    edge = min(0.07 * largest**0.5, 0.6)
    mark(axes, places[sites], areas[sites], label, color=colours, lw=edge, **SQUARE)
    areas = mark_fixed(axes, places, areas, stations.fixed)
    if len(sites) <= MAX_NAMES:
        Labels(axes, [stations.ids[site] for site in sites], places[sites], areas[sites])
    far = stations.far_from_the_rest()
    # A few distant outliers would shrink the city to a dot.
    if far.any() and np.ptp(places, axis=0).max() > 3 * np.ptp(places[~far], axis=0).max() > 0:
        axes.ignore_existing_data_limits = True
        axes.update_datalim(places[~far])
        remark(axes, f"Stations far from the rest, which the view may omit: {far.sum():,}")
    plane.label(axes)
    return axes
