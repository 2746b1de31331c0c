"""One geometry in JSON. A faulty one raises `ValueError`, `LookupError` or `TypeError`."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely

from flocklet.files.shapes import vertices_of

_ZONE_MEMBERS = {"layer", "extent"}


def parts_of(geometry: Any) -> Iterator[tuple[Any, dict[str, Any]]]:
    """Yield the plain GeoJSON of each volume of a drone zone, with its circle and its floor.

    Those are given under the names of ED-269. Any other geometry is one part with no attributes.
    """
    if geometry is None:
        yield None, {}
    elif isinstance(geometry, list):  # ED-269
        for volume in geometry:
            yield from parts_of(volume)
    elif "horizontalProjection" in geometry:
        floor = {key: geometry.get(key) for key in ("lowerLimit", "uomDimensions")}
        for part, circle in parts_of(geometry["horizontalProjection"]):
            yield part, floor | circle | {"radius unit": floor["uomDimensions"]}
    elif geometry["type"] == "Circle":
        centre = {"type": "Point", "coordinates": geometry.get("center") or geometry["coordinates"]}
        yield centre, {"subType": "Circle", "radius": geometry["radius"]}
    else:  # ED-318, in which a radius is in metres whatever the unit of the heights.
        layer, extent = geometry.get("layer"), geometry.get("extent")
        values = {"subType": "Circle", "radius": extent["radius"]} if _is_circle(extent) else {}
        if isinstance(layer, dict):
            values |= {"lowerLimit": layer.get("lower"), "uomDimensions": layer.get("uom")}
        members = geometry.get("geometries", ())
        if any(_ZONE_MEMBERS & member.keys() for member in members):
            yield from ((part, values | own) for each in members for part, own in parts_of(each))
        else:
            yield geometry, values


def _is_circle(extent: Any) -> bool:
    return isinstance(extent, dict) and ("radius" in extent or extent.get("subType") == "Circle")


def geometry_of(geometry: Any) -> Any:
    """Return a shapely geometry, or None for an empty one. The parts of a line are joined."""
    if geometry is None:
        return None
    kind = geometry["type"]
    if kind == "GeometryCollection":
        return shapely.GeometryCollection([*filter(None, map(geometry_of, geometry["geometries"]))])
    coordinates = geometry["coordinates"]
    if kind in ("Polygon", "MultiPolygon"):
        parts = [_polygon(rings) for rings in ([coordinates] if kind == "Polygon" else coordinates)]
        return parts[0] if kind == "Polygon" else shapely.MultiPolygon(parts)
    if kind == "MultiLineString":
        coordinates = [vertex for line in coordinates for vertex in line]
    elif kind not in ("Point", "MultiPoint", "LineString"):
        raise ValueError(kind)
    vertices = finite_vertices(coordinates)
    if len(vertices) < 2:
        return shapely.points(vertices[0]) if len(vertices) else None
    return shapely.linestrings(vertices) if "Line" in kind else shapely.multipoints(vertices)


def finite_vertices(coordinates: Any) -> Any:
    """Return (n, 3) vertices, of which only the heights may be NaN."""
    vertices = vertices_of(coordinates)
    if not np.isfinite(vertices[:, :2]).all():
        raise ValueError("not finite")
    return vertices


def _polygon(rings: Any) -> Any:
    outline, *holes = (finite_vertices([corner[:2] for corner in ring])[:, :2] for ring in rings)
    if any(len(np.unique(ring @ (1, 1j))) < 3 for ring in (outline, *holes)):
        raise ValueError("too few corners")
    return shapely.Polygon(outline, holes)
