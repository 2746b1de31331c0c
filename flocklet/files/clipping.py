"""The part of a polygon or a circle that lies near a trace, in the trace's metres.

An edge is straight in its file's coordinates, and so it is curved on the trace's plane. The plane
also turns the far side of the Earth inside out. So a polygon is first clipped in its own
coordinates, then its edges are cut into short pieces, and only then is it projected.
"""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
import shapely
from pyproj import CRS, Geod, Transformer

from flocklet.files.projection import Projection
from flocklet.runtime.arrays import Floats

_STEP_DEGREES, _STEP_METRES = 0.002, 200.0
"""A piece of an edge of this length strays from the true edge by about a millimetre."""
_MOST_STEPS = 5000
_CIRCLE_ERROR = 0.005
"""Metres by which the polygon that stands for a circle may fall short of it."""
_EARTH = Geod(ellps="WGS84")


class Surroundings:
    """A box on a trace's `plane`, and the shapes of a file in the system `crs` inside it."""

    def __init__(self, bounds: Floats, plane: Projection, crs: CRS) -> None:
        self._box, self._plane, self._in_degrees = shapely.box(*bounds), plane, crs.is_geographic
        self._to_degrees = Transformer.from_crs(crs, "OGC:CRS84", always_xy=True)
        self._windows = [own for window in self._in_wgs84() for own in self._in_own(window)]

    def polygons(self, polygons: Any) -> Iterator[tuple[int, Any]]:
        """Yield the index and the nearby part of each valid polygon that has one."""
        pieces: dict[int, list[Any]] = {}
        tree = shapely.STRtree(polygons)
        for window in self._windows:
            least = _STEP_DEGREES if self._in_degrees else _STEP_METRES
            step = max(least, window.length / 4 / _MOST_STEPS)
            for index in tree.query(window).tolist():
                clipped = areas(shapely.intersection(polygons[index], window))
                for piece in shapely.transform(shapely.segmentize(clipped, step), self._projected):
                    if np.isfinite(shapely.get_coordinates(piece)).all():
                        pieces.setdefault(index, []).extend(areas(shapely.make_valid(piece)))
        for index in sorted(pieces):
            yield index, shapely.intersection(shapely.union_all(pieces[index]), self._box)

    def circle(self, centre: Any, radius: float) -> Any:
        """Return the nearby part of the disc of `radius` metres on the ground around a point."""
        middle = shapely.Point(self._projected(shapely.get_coordinates(centre))[0])
        # Distances from the middle of the plane are true, and others are too long.
        reach = np.hypot(*shapely.get_coordinates(self._box).T).max()
        if not math.hypot(middle.x, middle.y) < radius + reach:
            return shapely.Polygon()
        count = 4 * max(16, math.ceil(math.pi / 4 * math.sqrt(radius / (2 * _CIRCLE_ERROR))))
        x, y = self._to_degrees.transform(np.full(count, centre.x), np.full(count, centre.y))
        east, north, _ = _EARTH.fwd(x, y, np.arange(count) * 360 / count, np.full(count, radius))
        return shapely.intersection(shapely.Polygon(self._plane.to_metres(north, east)), self._box)

    def _projected(self, points: Floats) -> Floats:
        east, north = self._to_degrees.transform(*points.T.tolist())
        return self._plane.to_metres(np.clip(north, -90, 90), east)

    def _in_wgs84(self) -> Iterator[tuple[float, float, float, float]]:
        """Cover the box with windows of degrees, none over the antimeridian or round a pole."""
        outline = shapely.get_coordinates(shapely.segmentize(self._box, self._box.length / 400))
        latitude, longitude = self._plane.to_degrees(outline)
        longitude = np.unwrap(longitude, period=360)
        west, south, east, north = longitude.min(), latitude.min(), longitude.max(), latitude.max()
        for pole in (-90, 90):
            if shapely.intersects_xy(self._box, *self._plane.to_metres(pole, 0)[0]):
                west, south, east, north = -180, min(south, pole), 180, max(north, pole)
        cuts = [west, *(cut for cut in range(-540, 541, 90) if west < cut < east), east]
        for left, right in pairwise(cuts):
            turns = 360 * round((left + right) / 720)
            yield left - turns, south, right - turns, north

    def _in_own(self, window: tuple[float, float, float, float]) -> Iterator[Any]:
        """Cover a window of degrees with boxes in the file's own coordinates."""
        east, north = np.meshgrid(*np.linspace(window[:2], window[2:], 33).T)
        own = self._to_degrees.transform(east.ravel(), north.ravel(), direction="INVERSE")
        x, y = np.compress(np.isfinite(own).all(axis=0), own, axis=1)
        if not len(x):
            return  # The system has no coordinates for this part of the Earth.
        if self._in_degrees:
            x = np.unwrap(x, period=360)
        # Longitudes may also run from 0 to 360, or past the antimeridian.
        for shift in (-360, 0, 360) if self._in_degrees else (0,):
            yield shapely.box(x.min() + shift, y.min(), x.max() + shift, y.max())


def areas(shapes: Any) -> Any:
    """Return the single polygons in one or more geometries, without their points and lines."""
    parts = shapely.get_parts(shapes)
    while (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
        parts = shapely.get_parts(parts)
    return parts[shapely.area(parts) > 0]
