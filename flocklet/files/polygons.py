"""Polygons from a GeoJSON file."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from flocklet.files.toml import read_json
from flocklet.runtime.arrays import Floats
from flocklet.runtime.errors import InputError

Polygon = list[Floats]
"""The (n, 2) corners of its outline, and then those of each hole."""

_LARGEST = 1e12


def read_polygons(path: Path) -> tuple[list[Polygon], Any]:
    """Return the polygons as written, and the coordinate system if the file names one."""
    document = read_json(path)
    features = document.get("features", [document]) if isinstance(document, dict) else None
    if not features or not isinstance(features, list):
        raise InputError(f"{path}: it has no GeoJSON features. Check that it is the right file.")
    polygons: list[Polygon] = []
    for number, feature in enumerate(features, 1):
        try:
            polygons += _polygons_in(feature)
        except (ValueError, KeyError, TypeError, AttributeError, OverflowError):
            raise InputError(
                f"{path}, feature {number}: its geometry is not a Polygon or MultiPolygon with at "
                "least three corners of numbers. Correct or remove it."
            ) from None
    crs = document.get("crs")  # GeoJSON before 2016 could name one.
    if isinstance(crs, dict) and isinstance(crs.get("properties"), dict):
        crs = crs["properties"].get("name", crs)
    return polygons, crs


def _polygons_in(item: Any) -> Iterator[Polygon]:
    if "geometry" in item:
        yield from _polygons_in(item["geometry"])
    elif item["type"] == "GeometryCollection":
        for part in item["geometries"]:
            yield from _polygons_in(part)
    else:
        parts = {"Polygon": [item["coordinates"]], "MultiPolygon": item["coordinates"]}[
            item["type"]
        ]
        if not parts or not all(parts):
            raise ValueError("it is empty")
        yield from ([_ring(corners) for corners in rings] for rings in parts)


def _ring(corners: Any) -> Floats:
    ring = np.array([corner[:2] for corner in corners], float)
    if ring.shape[1:] != (2,) or len(np.unique(ring, axis=0)) < 3:
        raise ValueError("too few corners")
    if not (np.abs(ring) <= _LARGEST).all():
        raise ValueError("not finite")
    return ring
