"""Latitude and longitude (WGS 84, in degrees) to metres on a local plane, and back."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from flocklet.runtime.arrays import Bools, Floats
from flocklet.runtime.errors import InputError

EARTH_RADIUS = 6_371_008.8
"""The mean radius in metres."""


@dataclass(frozen=True)
class Projection:
    """An azimuthal equidistant plane: x east and y north of a centre, in metres.

    Distances between points within 100 km of the centre are right to 0.005 %.
    """

    latitude: float
    longitude: float

    @classmethod
    def centred_on(cls, latitude: ArrayLike, longitude: ArrayLike) -> "Projection":
        """Centre a plane on the median of the points, whatever their order.

        A few stray points do not pull it away, and the points may straddle the antimeridian.
        """
        east = np.sort(_wrapped(longitude), axis=None)
        widest_gap = int(np.argmax(np.diff(east, append=east[0] + 360)))
        if widest_gap < len(east) - 1:
            east[: widest_gap + 1] += 360
        return cls(float(np.median(_floats(latitude))), float(_wrapped(np.median(east))))

    @classmethod
    def around(cls, latitude: Floats, longitude: Floats) -> "Projection":
        """Centre a plane on the distinct points, so that a repeated row does not move it."""
        points = longitude + 1j * latitude
        points.sort()  # For millions of points, this is several times faster than `np.unique`.
        distinct = points[np.append(True, points[1:] != points[:-1])]
        return cls.centred_on(distinct.imag, distinct.real)

    @property
    def note(self) -> str:
        """A sentence that says where x and y are zero."""
        return f"x is east and y north of {self.latitude:.6f}° N, {self.longitude:.6f}° E."

    def to_metres(self, latitude: ArrayLike, longitude: ArrayLike) -> Floats:
        """Return x and y, shape (points, 2)."""
        # pyproj takes an array of one point for a number, at which an older numpy warns.
        east, north = np.squeeze(_wrapped(longitude)), np.squeeze(_floats(latitude))
        return np.column_stack(self._plane()(east, north))

    def to_degrees(self, positions: ArrayLike) -> tuple[Floats, Floats]:
        """Return the latitudes and longitudes of positions of shape (points, 2 or 3)."""
        x, y = _floats(positions).T[:2]
        longitude, latitude = self._plane()(x, y, inverse=True)
        return _floats(latitude), _floats(longitude)

    def _plane(self) -> Any:
        from pyproj import Proj

        # A bare ellipsoid needs no datum grid, so PROJ has nothing to download.
        return Proj(proj="aeqd", lat_0=self.latitude, lon_0=self.longitude, ellps="WGS84")


def on_earth(latitude: Floats, longitude: Floats) -> Bools:
    """Tell which points are in range. Longitudes may run from −180 to 180 or from 0 to 360."""
    return (np.abs(latitude) <= 90) & (longitude >= -180) & (longitude <= 360)


def system_on_earth(crs: Any, source: str) -> Any:
    """Return pyproj's ``CRS``. None, and a local system that has no place on Earth, give None."""
    from pyproj import CRS, Transformer
    from pyproj.exceptions import ProjError

    try:
        if crs is None or (system := CRS.from_user_input(crs)).is_engineering:
            return None
        Transformer.from_crs(system, "OGC:CRS84")
    except (ProjError, TypeError, ValueError):
        raise InputError(
            f"{source}: the coordinate system {crs!s:.60} is unknown. Export it in EPSG:4326."
        ) from None
    return system


def to_wgs84(crs: Any, points: Floats, source: str) -> Floats | None:
    """Turn (n, 2) points of any `crs` that pyproj knows into longitude and latitude.

    A local system, which has no place on Earth, gives None.
    """
    from pyproj import Transformer

    if (system := system_on_earth(crs, source)) is None:
        return None
    transformer = Transformer.from_crs(system, "OGC:CRS84", always_xy=True)
    degrees = np.column_stack(transformer.transform(*points.T))
    return np.where(np.isnan(points), np.nan, degrees)


def check_degrees(
    latitude: ArrayLike, longitude: ArrayLike, where: str | Callable[[int], str]
) -> None:
    """Raise an `InputError` about the first point that is not on Earth.

    `where` is the file's name, or gives the place of a row, as `Table.where` does.
    """
    north, east = np.ravel(_floats(latitude)), np.ravel(_floats(longitude))
    valid = on_earth(north, east)
    if valid.all():
        return
    row = int(np.argmin(valid))
    if (np.abs(east) <= 90).all() and (np.abs(north) <= 180).all():
        fix = "Latitude and longitude look swapped: exchange the names of the two columns."
    else:
        fix = "Give degrees (latitude within ±90, longitude within ±180), or metres as x and y."
    raise InputError(
        f"{where if isinstance(where, str) else where(row)}: latitude {north[row]:.10g}, "
        f"longitude {east[row]:.10g} is not a place on Earth. {fix}"
    )


def on_unit_sphere(degrees: Floats) -> Floats:
    """Turn (points, 2) latitudes and longitudes into (points, 3) Cartesian coordinates."""
    north, east = np.radians(degrees).T
    ring = np.cos(north)
    return np.column_stack([ring * np.cos(east), ring * np.sin(east), np.sin(north)])


def great_circle(
    latitude: ArrayLike, longitude: ArrayLike, to_latitude: ArrayLike, to_longitude: ArrayLike
) -> Floats:
    """Return haversine distances in metres on the mean sphere. The arguments broadcast."""
    north, to_north = np.radians(_floats(latitude)), np.radians(_floats(to_latitude))
    turn = np.radians(_floats(to_longitude) - _floats(longitude))
    across = np.cos(north) * np.cos(to_north) * np.sin(turn / 2) ** 2
    haversine = np.sin((to_north - north) / 2) ** 2 + across
    return _floats(2 * EARTH_RADIUS * np.arcsin(np.sqrt(np.clip(haversine, 0, 1))))


def _floats(values: ArrayLike) -> Floats:
    return np.asarray(values, dtype=np.float64)


def _wrapped(longitude: ArrayLike) -> Floats:
    east = _floats(longitude)
    return np.where(east > 180, east - 360, east)
