"""The points and lines of a geometry column, as plain arrays."""

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from flocklet.files import limits
from flocklet.files.projection import to_wgs84
from flocklet.runtime.arrays import Floats, Ints
from flocklet.runtime.errors import InputError

Where = Callable[[int], str]
"""Gives the file and place of a row."""


@dataclass(frozen=True)
class Shapes:
    """The vertices of one geometry a row. An empty geometry has none."""

    row: Ints
    """(n,) ascending."""
    vertices: Floats
    """(n, 3), with NaN where there is no height."""
    are_lines: bool
    degrees: Literal["stated", "customary"] | None = None
    """Why the vertices are taken for longitude and latitude, if they are."""


def from_geometries(geometries: Any, where: Where) -> Shapes:
    """Take an array of shapely points or lines, with None for a missing one."""
    import shapely

    types = shapely.GeometryType
    kinds = shapely.get_type_id(geometries)
    lines = np.isin(kinds, [types.LINESTRING, types.MULTILINESTRING, types.MULTIPOINT])
    if (other := ~lines & (kinds > types.POINT)).any():
        row = int(other.argmax())
        raise InputError(
            f"{where(row)}: a {geometries[row].geom_type} is not a position or a track. "
            "Keep only points or lines."
        )
    vertices, rows = shapely.get_coordinates(geometries, include_z=True, return_index=True)
    return Shapes(rows, vertices, bool(lines.any()) and len(rows) > len(np.unique(rows)))


def parse_wkb(values: Any, where: Where) -> Any:
    """Turn an array of well-known binary, as GeoParquet and GDAL give it, into geometries."""
    import shapely

    return _parsed(shapely.from_wkb, values, where, "is not valid WKB. Export the file again.")


def from_texts(texts: Any, where: Where) -> Shapes:
    """Take an array of WKT, or of JSON lists such as ``[[20.1, 45.2], [20.2, 45.2]]``."""
    import shapely

    if next(filter(None, texts), "").startswith("["):
        return _from_lists(texts, where)
    problem = "is not a geometry. Write it as POINT(20.1 45.2), or give two columns of numbers."
    geometries = _parsed(shapely.from_wkt, np.where(texts == "", None, texts), where, problem)
    return from_geometries(geometries, where)


def in_degrees(shapes: Shapes, crs: Any, source: str) -> Shapes:
    """Bring the vertices from their `crs`, if they have one, to longitude and latitude."""
    degrees = None if crs is None else to_wgs84(crs, shapes.vertices[:, :2], source)
    if degrees is None:
        return shapes
    vertices = np.column_stack([degrees, shapes.vertices[:, 2]])
    return replace(shapes, vertices=vertices, degrees="stated")


def _parsed(parse: Callable[..., Any], values: Any, where: Where, problem: str) -> Any:
    import shapely

    try:
        with np.errstate(invalid="ignore", over="ignore"):
            geometries = parse(values, on_invalid="ignore")
    except (NotImplementedError, TypeError):
        raise InputError(
            f"{where(0)}: the column holds curves or other unknown shapes. Export it with "
            "straight edges."
        ) from None
    if (bad := shapely.is_missing(geometries) & np.not_equal(values, np.array(None))).any():
        row = int(bad.argmax())
        raise InputError(f"{where(row)}: {values[row]!r:.60} {problem}")
    return geometries


def _from_lists(texts: Sequence[str], where: Where) -> Shapes:
    if sum(text.count("[") - 1 for text in texts) > limits.FIXES:
        raise InputError(
            f"{where(0)}: the polylines have more than the limit of {limits.FIXES:,} points. "
            "Keep only the rows that you need."
        )
    lines = []
    for row, text in enumerate(texts):
        try:
            lines.append(vertices_of(json.loads(text or "[]")))
        except (ValueError, RecursionError):
            raise InputError(
                f"{where(row)}: {text!r:.60} is not a polyline. "
                "Write it as [[LONGITUDE, LATITUDE], [LONGITUDE, LATITUDE]]."
            ) from None
    counts = list(map(len, lines))
    rows = np.repeat(np.arange(len(lines)), counts)
    return Shapes(rows, np.concatenate(lines), max(counts) > 1, "customary")


def vertices_of(coordinates: Any) -> Floats:
    """Return (n, 3) vertices for a JSON position or list of them. Raises `ValueError`."""
    given = np.array(coordinates, ndmin=2)
    if not given.size:
        return np.empty((0, 3))
    if given.dtype.kind not in "ifU" or given.ndim > 2 or given.shape[1] < 2:
        raise ValueError(coordinates)
    vertices = np.full((len(given), 3), np.nan)
    vertices[:, : given.shape[1]] = given[:, :3].astype(float)
    return vertices
