"""Open a table of places, be it a plain table or the points of a geographic file."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import numpy as np

from flocklet.files.columns import candidates
from flocklet.files.degrees import has_decimals
from flocklet.files.geographic.features import Features
from flocklet.files.geographic.reader import read_features
from flocklet.files.position_headers import (
    degree_headers,
    renamed,
    without_distorted_axes,
    without_row_numbers,
)
from flocklet.files.projection import on_earth, system_on_earth
from flocklet.files.sources import Source, open_source
from flocklet.files.table import Column, no_rows
from flocklet.files.text import container
from flocklet.runtime.errors import InputError
from flocklet.static_placement.stations.positions import DEGREES, METRES, PAIR, POSITION_COLUMNS

Unit = Literal["m", "deg", "trace"] | None
"""The key ``unit``, or ``trace`` for sites that go with a trace in metres."""

_AXES = METRES[:2]
_OF_GEOMETRY = ("latitude of the geometry", "longitude of the geometry")


def open_sites(source: Any, columns: Sequence[Column], unit: Unit = None) -> Source:
    """Open a path or a DataFrame, with its positions under names of `POSITION_COLUMNS`.

    The other `columns` that are wanted help to find the header.
    """
    hints = [*POSITION_COLUMNS, *columns]
    if isinstance(source, Path) and container(source) != "parquet":
        features = read_features(source, "sites")
        table = _with_points(features, unit) if features else open_source(source, hints)
    else:
        table = _with_any_geometry(source, open_source(source, hints), unit)
    if _has(table, DEGREES):
        return table
    table = without_row_numbers(table, _AXES)
    table = table if unit else without_distorted_axes(table, _AXES)
    degrees = degree_headers(table.header.names)
    if degrees and not (_has(table, _AXES) or _has(table, [PAIR])):
        table = renamed(table, dict(zip(degrees, ("latitude", "longitude"), strict=True)))
    return renamed(table, dict.fromkeys(_OF_GEOMETRY, ""))


def _has(table: Source, columns: Sequence[Column]) -> bool:
    return len(table.header.matches(columns)) == len(columns)


def _with_any_geometry(source: Any, table: Source, unit: Unit) -> Source:
    """In a DataFrame or Parquet, columns of positions come before the geometry, if there is one."""
    if _has(table, DEGREES):
        return table
    if not (_has(table, _AXES) or _has(table, [PAIR])):
        features = read_features(source, "sites")
        return _with_points(features, unit) if features else table
    with suppress(InputError):  # The geometry only serves to check x and y.
        features = None if unit else read_features(source, "sites")
        if features and features.crs and not degree_headers(table.header.names):
            east, north, _ = _points(features).T
            return features.as_table([], dict(zip(_OF_GEOMETRY, (north, east), strict=True)))
    return table


def _with_points(features: Features, unit: Unit) -> Source:
    """Put the points in place of any attributes that are named like a position."""
    if not len(features.geometries):
        raise no_rows(features.name)
    crs = system_on_earth(features.crs, features.name)
    if crs is None or (unit == "trace" and not crs.is_geographic):
        features = replace(features, crs=None)
    x, y, z = _points(features).T
    added = {"latitude": y, "longitude": x}
    if features.crs is None and not _are_degrees(features, x, y, unit):
        added = {"x": x, "y": y, "z": z}
    names = list(features.attributes)
    rivals = [name for name in names if candidates([str(name)], POSITION_COLUMNS)]
    return features.as_table(rivals, added)


def _points(features: Features) -> Any:
    """Return (rows, 3) coordinates, with NaN for a row without a point."""
    import shapely

    counts = shapely.get_num_coordinates(features.geometries)
    for row in np.flatnonzero(counts > 1)[:1]:
        raise InputError(
            f"{features.where(row)}: a {features.geometries[row].geom_type} is not a site. "
            "Give one point for each site, such as its centroid."
        )
    own = shapely.get_coordinates(features.geometries, include_z=True)
    geometries = np.full(len(counts), None)
    geometries[counts == 1] = shapely.points(own)
    shapes, points = (
        replace(features, geometries=geometries).shapes(),
        np.full((len(counts), 3), np.nan),
    )
    points[shapes.row] = shapes.vertices
    return points


def _are_degrees(features: Features, x: Any, y: Any, unit: Unit) -> bool:
    """Judge the points of a file that names no coordinate system."""
    if not features.is_json or unit in ("m", "deg"):
        return False  # They are x and y, which `with_unit` then judges as it does a table's.
    if unit is None:
        if not on_earth(np.nan_to_num(y), np.nan_to_num(x)).all():
            raise InputError(
                f"{features.name}: its points are not longitudes and latitudes, and it names no "
                "coordinate system. Export it in EPSG:4326. For `flocklet place`, --set unit=m "
                "says that they are metres."
            )
        return True
    points = np.column_stack([x, y])[~np.isnan(x)]
    if not len(points) or not on_earth(points[:, 1], points[:, 0]).all():
        return False
    # As metres, these sites would all be on one spot.
    spread = np.ptp(points, axis=0).max()
    return bool(spread < 1 and (spread > 0 or not has_decimals(points, at_most=2)))
