"""GeoJSON and its relatives: OGC Moving Features, and the drone zones of ED-318 and ED-269."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from flocklet.files.geographic.features import Feature, Features
from flocklet.files.geographic.json_geometry import finite_vertices, geometry_of, parts_of
from flocklet.files.toml import read_json
from flocklet.runtime.errors import InputError

_VERTEX_TIMES = ("coordTimes", "times", "timestamps", "datetimes", "time")
"""Where converters from GPX and OGC Moving Features put a time for each vertex of a line."""
_TRACKS = ("Point", "MultiPoint", "LineString", "MultiLineString")
_YEAR_5000 = 1e11


def read_geojson(path: Path) -> Features:
    """Read the features. A line with a time for each vertex becomes a row for each."""
    document = read_json(path)
    document = document if isinstance(document, dict) else {"features": document}
    features, rows = _features_in(path, document), list[Feature]()
    for number, feature in enumerate(features, 1):
        try:
            rows += _rows(feature, number, f"{path}, feature {number}")
        except InputError:
            raise
        except (ValueError, LookupError, TypeError, AttributeError, OverflowError, OSError):
            raise InputError(
                f"{path}, feature {number}: its geometry is not a Point, a line, or a Polygon with "
                "at least three corners of numbers. Correct or remove it."
            ) from None
    found = Features.of(str(path), rows)
    if len(rows) > len(features) and "trajectory_id" in found.attributes:
        found = replace(found, numbers=np.arange(len(rows)) + 1, word="point")
    moves = [move for feature in features for move in _moves(feature)]
    crs = _system(path, document, [*filter(_moves, features), *moves])
    return replace(found, crs=crs, is_json=True, notes=tuple(_notes(path, document, moves)))


def _features_in(path: Path, document: dict[str, Any]) -> list[Any]:
    if document.get("type") == "Topology":
        raise InputError(f"{path}: this is TopoJSON, which is not read. Export it as GeoJSON.")
    if "type" not in document and {"spatialReference", "geometryType"} & document.keys():
        raise InputError(
            f"{path}: this is Esri JSON, which is not read. Export it as GeoJSON, or ask the "
            "ArcGIS server for f=geojson."
        )
    features = document.get("features", document.get("UASZoneList", [document]))
    marks = {"type", "geometry", "temporalGeometry"}
    if not isinstance(features, list) or not any(
        isinstance(feature, dict) and marks & feature.keys() for feature in features
    ):
        raise InputError(f"{path}: it has no GeoJSON features. Check that it is the right file.")
    return features


def _rows(feature: dict[str, Any], number: int, where: str) -> Iterator[Feature]:
    geometry = feature.get("geometry", feature)
    if isinstance(feature.get("properties"), dict):
        values = {key: feature[key] for key in ("id",) if key in feature} | feature["properties"]
    else:  # A zone of ED-269 has its attributes beside its geometry.
        kept = ("id", "identifier", "name", "restriction", "applicability")
        values = {key: feature[key] for key in kept if key in feature}
    lists = values | (values.pop("coordinateProperties", None) or {})
    for times, vertices in (tracks := list(_tracks(feature, lists, where))):
        if len(times) != len(vertices):
            raise InputError(
                f"{where}: it has {len(times):,} times for {len(vertices):,} positions. "
                "Give one time for each."
            )
        plain = {name: value for name, value in values.items() if not isinstance(value, list)}
        for time, point in zip(times, shapely.points(vertices), strict=True):
            yield Feature(number, {"trajectory_id": number, **plain, "time": time}, point)
    if not tracks:
        for part, more in list(parts_of(geometry)) or [(None, {})]:
            yield Feature(number, values | more, geometry_of(part))


def _tracks(
    feature: dict[str, Any], lists: dict[str, Any], where: str
) -> Iterator[tuple[list[Any], Any]]:
    """Yield the times and the vertices of each line that has a time for each vertex."""
    for move in (moves := _moves(feature)):
        if move.get("type", "MovingPoint") != "MovingPoint":
            raise InputError(
                f"{where}: of OGC Moving Features JSON only a MovingPoint is read, and this is a "
                f"{move['type']!s:.40}. Give the track of its centre."
            )
        if move["coordinates"]:
            yield list(map(_date, move["datetimes"])), finite_vertices(move["coordinates"])
    geometry = feature.get("geometry")
    if moves or not isinstance(geometry, dict) or geometry.get("type") not in _TRACKS:
        return
    key = next((key for key in _VERTEX_TIMES if isinstance(lists.get(key), list)), None)
    coordinates, times = geometry["coordinates"], lists.get(key or "", [])
    if geometry["type"] == "MultiLineString":
        coordinates = [vertex for line in coordinates for vertex in line]
        times = [time for line in times for time in (line if isinstance(line, list) else [line])]
    if key is None and np.shape(coordinates)[1:] == (4,):  # As kepler.gl writes trips.
        key, times = "time", [vertex[3] for vertex in coordinates]
    if key is not None and (times or coordinates):
        yield times, finite_vertices(coordinates)


def _moves(feature: dict[str, Any]) -> list[dict[str, Any]]:
    """Return the temporal geometries of OGC Moving Features, if the feature has any."""
    moving = feature.get("temporalGeometry")
    if not isinstance(moving, dict):
        return []
    parts = moving.get("prisms") or moving.get("members") or [moving]
    return [part for part in parts if "datetimes" in part]


def _date(time: Any) -> Any:
    """Moving Features may count milliseconds since 1970."""
    if isinstance(time, int | float) and time > _YEAR_5000:
        return datetime.fromtimestamp(time / 1000, UTC).isoformat()
    return time


def _system(path: Path, document: dict[str, Any], parts: list[dict[str, Any]]) -> Any:
    """Find the ``crs`` of GeoJSON before 2016. In Moving Features, each part may have one."""
    systems = []
    for crs in [part["crs"] for part in parts if part.get("crs")] or [document.get("crs")]:
        if isinstance(crs, dict) and isinstance(named := crs.get("properties"), dict):
            code = f"EPSG:{named['code']}" if "code" in named else crs
            crs = named.get("name") or named.get("href") or code
        systems.append(crs or None)
    if other := next((crs for crs in systems if crs != systems[0]), None):
        raise InputError(
            f"{path}: it has both the coordinate systems {systems[0]!s:.60} and {other!s:.60}. "
            "Export it in one."
        )
    return systems[0]


def _notes(path: Path, document: dict[str, Any], moves: list[dict[str, Any]]) -> Iterator[str]:
    for holder in (document, document.get("properties")):
        if isinstance(holder, dict) and holder.get("exceededTransferLimit"):
            yield f"{path.name} is incomplete: the ArcGIS server cut it off at its limit."
    if others := {str(move.get("interpolation", "Linear")) for move in moves} - {"Linear"}:
        yield f"Devices move in straight lines. The interpolation {min(others)!r:.40} is ignored."
