"""Geographic files as a table of attributes and a geometry for each row."""

import json
import warnings
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from flocklet.files.shapes import (
    Shapes,
    from_geometries,
    from_vertices,
    from_wkb,
    in_degrees,
    vertices_of,
)
from flocklet.files.sources import Source
from flocklet.files.sqlite import unpacked
from flocklet.files.toml import read_json
from flocklet.runtime.errors import InputError

_VERTEX_TIMES = ("coordTimes", "times", "timestamps", "datetimes", "time")
"""Where converters from GPX and OGC Moving Features put a time for each vertex of a line."""


class Features(NamedTuple):
    """A DataFrame of `attributes` and its `shapes`. Messages count rows from `first`."""

    attributes: Any
    shapes: Shapes
    name: str
    word: str = "feature"
    first: int = 1


def from_frame(frame: Any) -> Features | None:
    """Take a GeoDataFrame apart. Any other DataFrame gives None."""
    names = [name for name, dtype in frame.dtypes.items() if dtype.name == "geometry"]
    if not names:
        return None
    active = getattr(frame, "active_geometry_name", None)
    column = frame[active if active in names else names[0]].array
    shapes = from_geometries(np.asarray(column), lambda row: f"DataFrame, row {row}")
    shapes = in_degrees(shapes, column.crs, "DataFrame")
    return Features(frame.drop(columns=names), shapes, "DataFrame", "row", 0)


def from_parquet(source: Source) -> Features | None:
    """Take GeoParquet apart. Any other table gives None."""
    import pandas as pd

    if b"geo" not in source.metadata:
        return None
    names = source.header.names
    loaded, lines = source.load(len(names), dict.fromkeys(range(len(names)), "text"))
    columns = {name: values for name, (values, _) in zip(names, loaded, strict=True)}
    try:
        geo = json.loads(source.metadata[b"geo"])
        described = geo["columns"][geo["primary_column"]]
        encoding, crs = described["encoding"], described.get("crs", "OGC:CRS84")
        binary = columns.pop(geo["primary_column"]).to_numpy()
    except (ValueError, KeyError, TypeError):
        encoding = "damaged"
    if encoding != "WKB":
        raise InputError(f"{source.name}: its geometry is not WKB. Write it again in WKB.")
    shapes = from_wkb(binary, lambda row: f"{source.name}, row {lines[row]}")
    arrays = {name: pd.arrays.ArrowExtensionArray(values) for name, values in columns.items()}
    attributes = pd.DataFrame(arrays, index=range(len(lines)))
    return Features(attributes, in_degrees(shapes, crs, source.name), source.name, "row")


def read_geojson(path: Path) -> Features:
    """Read points and lines. A line with a time for each vertex becomes points."""
    import pandas as pd

    document = read_json(path)
    features = document.get("features", [document]) if isinstance(document, dict) else None
    if not features or not isinstance(features, list):
        raise InputError(f"{path}: it has no GeoJSON features. Check that it is the right file.")
    rows: list[tuple[dict[str, Any], Any]] = []
    for number, feature in enumerate(features, 1):
        try:
            rows += _feature_rows(feature, number)
        except (ValueError, KeyError, TypeError, AttributeError):
            raise InputError(
                f"{path}, feature {number}: its geometry is not a Point or LineString of numbers, "
                "or its list of times has another length. Correct or remove it."
            ) from None
    shapes = from_vertices([vertices for _, vertices in rows])
    if crs := document.get("crs"):  # GeoJSON before 2016 could name one.
        named = isinstance(crs, dict) and isinstance(crs.get("properties"), dict)
        shapes = in_degrees(shapes, crs["properties"].get("name", crs) if named else crs, str(path))
    attributes = pd.DataFrame([values for values, _ in rows], range(len(rows)), dtype=object)
    return Features(attributes, shapes, str(path), "feature" if len(rows) == number else "point")


def _feature_rows(feature: Any, number: int) -> Iterator[tuple[dict[str, Any], Any]]:
    values = {key: feature[key] for key in ("id",) if key in feature}
    values |= feature.get("properties") or {}
    geometry = feature["geometry"] or {"type": "Point", "coordinates": []}
    if geometry["type"] not in ("Point", "MultiPoint", "LineString", "MultiLineString"):
        raise ValueError(geometry["type"])
    lists = values | (values.pop("coordinateProperties", None) or {})
    key = next((key for key in _VERTEX_TIMES if isinstance(lists.get(key), list)), None)
    coordinates, times = geometry["coordinates"], lists.get(key or "", [])
    if geometry["type"] == "MultiLineString":
        coordinates = [vertex for line in coordinates for vertex in line]
        times = [time for line in times for time in (line if isinstance(line, list) else [line])]
    vertices = vertices_of(coordinates)
    if key is None and np.shape(coordinates)[1:] == (4,):  # As kepler.gl writes trips.
        key, times = "time", [vertex[3] for vertex in coordinates]
    if key is None:
        yield values, vertices
        return
    plain = {name: value for name, value in values.items() if not isinstance(value, list)}
    for time, vertex in zip(times, vertices, strict=True):
        yield {"trajectory_id": number, **plain, "time": time}, vertex[None]


def read_geopackage(path: Path, wanted: Collection[str]) -> Features:
    """Read the one layer of points or lines, or else the one that has a `wanted` field."""
    try:
        import pyogrio
    except ImportError:
        raise InputError(
            f"{path}: reading a GeoPackage needs pyogrio. Run: pip install 'flocklet[geo]'"
        ) from None
    with unpacked(path) as file, warnings.catch_warnings(action="ignore"):
        try:
            layer = _layer(
                path, [pyogrio.read_info(file, n) for n, _ in pyogrio.list_layers(file)], wanted
            )
            meta, table = pyogrio.read_arrow(file, layer, datetime_as_string=True)
        except InputError:
            raise
        except (RuntimeError, OSError, ValueError) as error:
            raise InputError(
                f"{path}: the GeoPackage is damaged ({error!s:.80}). Export it again."
            ) from None
    column = meta["geometry_name"] or "wkb_geometry"
    shapes = from_wkb(table[column].to_numpy(), lambda row: f"{path}, feature {row + 1}")
    attributes = table.drop_columns(column).to_pandas(integer_object_nulls=True)
    # GeoPackage has a placeholder for an unknown system, which GDAL takes for WGS 84.
    crs = None if "Undefined" in (meta["crs"] or "")[:40] else meta["crs"]
    return Features(attributes, in_degrees(shapes, crs, str(path)), str(path))


def _layer(path: Path, layers: list[dict[str, Any]], wanted: Collection[str]) -> str:
    filled = [each for each in layers if each["features"] and each["geometry_type"]]
    filled = [each for each in filled if "Polygon" not in each["geometry_type"]]
    timed = [each for each in filled if any(name.lower() in wanted for name in each["fields"])]
    names: list[str] = [each["layer_name"] for each in timed or filled]
    if not names:
        raise InputError(f"{path}: no layer has points or lines. Check that it is the right file.")
    if len(names) > 1:
        raise InputError(
            f"{path}: the layers {names[0]!r} and {names[1]!r} could both hold the trace. "
            "Export one of them to a file of its own."
        )
    return names[0]
