"""From ``[airspace]`` to polygons in the trace's metres, and from those to closed cells."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from scipy import ndimage

from flocklet.files.polygons import Polygon, read_polygons
from flocklet.files.projection import check_degrees, to_wgs84
from flocklet.runtime.arrays import Floats
from flocklet.runtime.errors import InputError
from flocklet.world.airspace import Airspace
from flocklet.world.crowd import MapProjection
from flocklet.world.grid import Grid


def read_zones(
    boxes: Sequence[Sequence[float]], file: str | None, plane: MapProjection | None
) -> list[Polygon]:
    """Return the boxes and the file's polygons."""
    shapes = [shapely.box(*box) for box in boxes]
    if file is not None:
        shapes += _read_file(Path(file), plane)
    return [[np.array(ring.coords) for ring in shapely.get_rings(shape)] for shape in shapes]


def holds(zones: Sequence[Polygon], point: Sequence[float]) -> bool:
    """Tell whether the point (x, y) is inside a zone."""
    shapes = [shapely.Polygon(outline, holes) for outline, *holes in zones]
    return bool(shapely.contains_xy(shapes, *point).any())


def _read_file(path: Path, plane: MapProjection | None) -> list[Any]:
    polygons, crs = read_polygons(path)
    if plane is not None:
        polygons = [[_projected(ring, crs, plane, path) for ring in rings] for rings in polygons]
    elif all(
        np.ptp(rings[0], axis=0).max() < 1 and abs(rings[0]).max() <= 180 for rings in polygons
    ):
        raise InputError(
            f"{path}: airspace.no_fly_file looks like longitudes and latitudes, but the trace is "
            "in metres. Give the polygons in the trace's own x and y."
        )
    shapes = []
    for number, (outline, *holes) in enumerate(polygons, 1):
        # An outline that crosses itself encloses several areas.
        if not (areas := _areas(shapely.make_valid(shapely.Polygon(outline, holes)))):
            raise InputError(f"{path}: polygon {number} has no area. Correct or remove it.")
        shapes += areas
    return shapes


def _projected(ring: Floats, crs: Any, plane: MapProjection, path: Path) -> Floats:
    degrees = to_wgs84(crs, ring, str(path)) if crs else None
    longitude, latitude = (ring if degrees is None else degrees).T
    try:
        check_degrees(latitude, longitude, str(path))
    except InputError as error:
        cause = str(error).partition(" on Earth")[0]
        raise InputError(
            f"{cause} on Earth. The trace is in degrees, so give airspace.no_fly_file as "
            "[longitude, latitude]."
        ) from None
    return plane.to_metres(latitude, longitude)


def _areas(shapes: Any) -> list[Any]:
    parts = shapely.get_parts(shapely.get_parts(shapes))
    return list(parts[shapely.area(parts) > 0])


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
        for piece in _areas(
            shapely.intersection(shapely.box(columns, 0, columns + 1, depth), zone)
        ):
            left, south, right, north = piece.bounds
            column = min(int((left + right) / 2), width - 1)
            is_open[column, int(south) : math.ceil(north)] = False
    return Airspace(ndimage.label(is_open, output=np.int32)[0], grid.low[0], grid.low[1])
