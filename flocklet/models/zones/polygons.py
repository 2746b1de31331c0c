"""Polygons in the trace's metres, and the cells that they close."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from scipy import ndimage

from flocklet.files.clipping import areas
from flocklet.runtime.arrays import Floats
from flocklet.world.airspace import Airspace
from flocklet.world.grid import Grid

Polygon = list[Floats]
"""The (n, 2) corners of its outline, and then those of each hole."""


def rings_of(shape: Any) -> Polygon:
    """Take a shapely polygon apart."""
    return [np.array(ring.coords) for ring in shapely.get_rings(shape)]


def close_cells(zones: Sequence[Polygon], grid: Grid) -> Airspace:
    """Close every cell that a zone overlaps, so that a flight through open cells avoids it."""
    (width, depth, _), corner = grid.shape, np.array(grid.low[:2])
    is_open = np.ones((width, depth), np.bool_)
    for rings in zones:
        outline, *holes = ((ring - grid.origin[:2]) / grid.cell - corner for ring in rings)
        zone = shapely.make_valid(shapely.Polygon(outline, holes))
        west, _, east, _ = zone.bounds
        columns = np.arange(max(math.floor(west), 0), min(math.ceil(east), width))
        # A connected piece of a column overlaps all the cells between its ends.
        for piece in areas(shapely.intersection(shapely.box(columns, 0, columns + 1, depth), zone)):
            left, south, right, north = piece.bounds
            column = min(int((left + right) / 2), width - 1)
            is_open[column, int(south) : math.ceil(north)] = False
    return Airspace(ndimage.label(is_open, output=np.int32)[0], grid.low[0], grid.low[1])
