"""From the coordinates of a file of zones to the trace's metres."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from pyproj import CRS

from flocklet.files.clipping import Surroundings, areas
from flocklet.files.degrees import look_like_degrees
from flocklet.files.geographic.features import Features
from flocklet.files.geographic.reader import not_geographic, read_features
from flocklet.files.projection import Projection, on_earth, system_on_earth
from flocklet.models.zones.zone_file import Zone, zones_in
from flocklet.runtime.arrays import Floats
from flocklet.runtime.errors import InputError
from flocklet.world.crowd import MapProjection

_SMALL_DEGREES = 5


@dataclass(frozen=True)
class FileZones:
    """The zones of a file. With a `plane`, they are still in the file's own system, `crs`."""

    name: str
    zones: list[Zone]
    notes: list[str]
    plane: Projection | None = None
    crs: Any = None

    def near(self, bounds: Floats) -> list[Zone]:
        """Return polygons in the trace's metres, which are right within these four bounds."""
        if self.plane is None:
            return self.zones
        surroundings = Surroundings(bounds, self.plane, self.crs)
        polygons = [zone for zone in self.zones if zone.radius is None]
        parts = surroundings.polygons(np.array([zone.shape for zone in polygons], object))
        found = [(polygons[index], part) for index, part in parts]
        found += [(z, surroundings.circle(z.shape, z.radius)) for z in self.zones if z.radius]
        return [replace(z, shape=area, radius=None) for z, part in found for area in areas(part)]


def read_zone_file(source: Any, plane: MapProjection | None, cell: float) -> FileZones:
    """Read a path or a GeoDataFrame, for a trace that has this plane if it was in degrees."""
    if (features := read_features(source, "zones")) is None:
        raise not_geographic(source)
    zones, notes = zones_in(features)
    crs = system_on_earth(features.crs, features.name) if plane or not features.is_json else None
    if plane is None:
        notes += _check_metres(features, zones, crs, cell) if zones else []
        zones = [replace(z, shape=z.shape.buffer(z.radius, 90)) if z.radius else z for z in zones]
        return FileZones(features.name, _valid(zones), notes)
    crs = crs or CRS("OGC:CRS84")
    if crs.is_geographic:
        zones = [_on_the_globe(zone, features.name) for zone in zones]
    centre = Projection(plane.latitude, plane.longitude)
    return FileZones(features.name, _valid(zones), notes, centre, crs)


def _valid(zones: list[Zone]) -> list[Zone]:
    """An outline that crosses itself encloses several areas."""
    return [
        replace(zone, shape=shape)
        for zone in zones
        for shape in (
            [zone.shape]
            if zone.shape.geom_type == "Point"
            else areas(shapely.make_valid(zone.shape))
        )
    ]


def _check_metres(features: Features, zones: list[Zone], crs: Any, cell: float) -> Iterator[str]:
    """Refuse degrees beside a trace in metres, and yield a note where there is doubt."""
    shapes, file = [zone.shape for zone in zones], Path(features.name).name
    points = shapely.get_coordinates(shapes)
    if crs is not None and not crs.is_geographic:
        yield f"The trace's x and y are taken to be in the system of {file}, {crs.name}."
        return
    if not on_earth(points[:, 1], points[:, 0]).all():
        return
    corners = shapely.bounds(shapely.get_rings(shapes))
    widths = (corners[:, 2:] - corners[:, :2]).max(axis=1)
    # Read as metres, zones in degrees would be specks. Circles come from the standards for maps.
    if (
        crs is not None
        or any(zone.radius for zone in zones)
        or widths.max() < 1
        or widths.min() < 0.1
        or np.median(widths) < min(cell / 4, 3)
    ):
        raise InputError(
            f"{features.name}: airspace.no_fly_file looks like longitudes and latitudes, but the "
            "trace is in metres, so these degrees have no place on its grid. Give polygons in the "
            "trace's own x and y and with no coordinate system, or boxes in airspace.no_fly."
        )
    if look_like_degrees(points):
        yield f"The zones of {file} are read as metres, like the trace, but they look like degrees."


def _on_the_globe(zone: Zone, file: str) -> Zone:
    """Check a zone's degrees, and settle which way its edges go round the Earth."""
    east, north = shapely.get_coordinates(zone.shape).T
    if (off := (np.abs(east) > 360) | (np.abs(north) > 90 + 1e-6)).any():
        raise InputError(
            f"{file}, {zone.label}: latitude {north[off][0]:.10g}, longitude {east[off][0]:.10g} "
            "is not a place on Earth. The trace is in degrees, so give airspace.no_fly_file as "
            "[longitude, latitude], or in a file that names its coordinate system."
        )
    if zone.radius or np.ptp(east) <= 180:
        return zone
    if np.ptp(east) > 360:  # Web maps draw a mask over several copies of the world.
        world = shapely.box(-180, -90, 180, 90)
        return replace(zone, shape=shapely.intersection(shapely.make_valid(zone.shape), world))
    outline, *holes = (np.array(ring.coords) for ring in shapely.get_rings(zone.shape))
    jumps, polar = np.abs(np.diff(outline[:, 0])), np.abs(outline[1:, 1]) >= 90
    if np.ptp(north) >= 90 or not ((jumps > 180) & (jumps < 360) & ~polar).any():
        return zone
    outline[:, 0] = np.unwrap(outline[:, 0], period=360)
    for hole in holes:
        hole[:, 0] += 360 * np.round((outline[:, 0].mean() - hole[:, 0]) / 360)
    (first, _), (last, latitude) = outline[0], outline[-1]
    if abs(last - first) > 180 and np.abs(north).min() > 60:
        pole = np.copysign(90, latitude)
        outline = np.vstack([outline, [last, pole], [first, pole]])
        remark = "Its outline is read as going round the pole."
    elif np.ptp(np.vstack([outline, *holes]), axis=0).max() <= _SMALL_DEGREES:
        remark = "It is read as crossing the antimeridian, and not as a band round the Earth."
    else:
        remark = (
            "An edge of it spans over 180° of longitude. If it should cross the antimeridian "
            "instead, cut the zone in two there."
        )
        return replace(zone, remarks=(*zone.remarks, remark))
    return replace(zone, shape=shapely.Polygon(outline, holes), remarks=(*zone.remarks, remark))
