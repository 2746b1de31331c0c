"""The axes of a map: their unit, their origin and their labels."""

import math
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes

from flocklet.files.figures import PLAIN_NUMBERS
from flocklet.files.projection import Projection
from flocklet.runtime.arrays import Floats

KILOMETRES_FROM = 5_000
DEGREES_FROM = 1_000_000
"""Widths of a map in metres."""


@dataclass(frozen=True)
class Plane:
    """Places as they are drawn."""

    places: Floats
    """(n, 2) across and up, with NaN where the position is unknown."""
    labels: tuple[str, str]
    scale: float | None
    """The length on the axes of a metre, or of the input's unit. None if they are in degrees."""
    aspect: float = 1.0

    def label(self, axes: Axes) -> None:
        """Name the axes, and keep the map's shape."""
        axes.set(xlabel=self.labels[0], ylabel=self.labels[1])
        axes.set_aspect(self.aspect, adjustable="datalim")
        axes.locator_params(nbins=7, steps=[1, 2, 5, 10])
        axes.xaxis.set_major_formatter(PLAIN_NUMBERS)
        axes.yaxis.set_major_formatter(PLAIN_NUMBERS)


def plane_of(coordinates: Floats, geographic: bool, in_metres: bool = True) -> Plane:
    """Choose axes for (n, 2 or 3) x and y, or latitudes and longitudes. Some may be NaN."""
    known = ~np.isnan(coordinates[:, 0])
    places = coordinates[:, :2].astype(np.float64)
    if not geographic:
        return _flat(places, places[known], in_metres)
    centre = Projection.centred_on(*places[known].T)
    centre = Projection(round(centre.latitude, 3), round(centre.longitude, 3))
    places[known] = centre.to_metres(*places[known].T)
    if (width := _usual_width(places[known])) > DEGREES_FROM:
        east = (coordinates[:, 1] - centre.longitude + 180) % 360 - 180 + centre.longitude
        aspect = 1 / max(math.cos(math.radians(centre.latitude)), 0.1)
        labels = ("Longitude (°)", "Latitude (°)")
        return Plane(np.column_stack([east, coordinates[:, 0]]), labels, None, aspect)
    unit, scale = _unit(width)
    across = f"East of {abs(centre.longitude):g}° {'WE'[centre.longitude >= 0]} ({unit})"
    up = f"North of {abs(centre.latitude):g}° {'SN'[centre.latitude >= 0]} ({unit})"
    return Plane(places * scale, (across, up), scale)


def _flat(places: Floats, known: Floats, in_metres: bool) -> Plane:
    """Count from a round number nearby, if the origin is as far away as that of UTM."""
    width = _usual_width(known)
    unit, scale = _unit(width) if in_metres else ("the input's unit", 1.0)
    step, corner = 10.0 ** math.floor(math.log10(width or 1)), np.percentile(known, 2, axis=0)
    is_far = np.abs(corner).max() > max(3 * width, 1000)
    origin = np.floor(corner / step) * step * is_far
    across, up = (
        f"{axis} {'−+'[int(start < 0)]} {abs(start) * scale:,.10g} ({unit})"
        if start
        else f"{axis} ({unit})"
        for axis, start in zip("xy", origin, strict=True)
    )
    return Plane((places - origin) * scale, (across, up), scale)


def _usual_width(places: Floats) -> float:
    """Measure the places without the outermost few, which the view may omit."""
    low, high = np.percentile(places, (2, 98), axis=0)
    return float((high - low).max())


def _unit(width: float) -> tuple[str, float]:
    return ("km", 0.001) if width >= KILOMETRES_FROM else ("m", 1.0)
