"""KML placemarks. GDAL's readers would drop the times of a track's points."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import shapely

from flocklet.files import limits
from flocklet.files.geographic.features import Feature, Features, Purpose
from flocklet.files.geographic.json_geometry import geometry_of
from flocklet.files.xml import Element, read_elements
from flocklet.runtime.errors import InputError


def read_kml(path: Path, purpose: Purpose) -> Features:
    """Read the placemarks of all folders. A track becomes a row for each of its points."""
    rows, links, notes = list[Feature](), 0, []
    elements = read_elements(path, {"Placemark", "NetworkLink"}, limits.DOCUMENT_BYTES)
    for number, element in enumerate(elements, 1):
        links += element.tag == "NetworkLink"
        try:
            rows += _rows(element, number)
        except (ValueError, LookupError):
            raise InputError(
                f"{path}, line {element.line}: the placemark has faulty coordinates. Write each as "
                "longitude,latitude. A polygon needs three, and a track a <when> for each."
            ) from None
    if not rows:
        cause = "only links to other files" if links else "no placemark with a point, line or area"
        raise InputError(f"{path}: this KML has {cause}. Save the places themselves as KML.")
    if links:
        notes.append(f"Links from {path.name} to other files, which are not read: {links:,}.")
    if purpose == "trace":
        # Loggers add a drawn path and markers to the track itself.
        tracked = [row for row in rows if "trajectory_id" in row.values]
        kept = tracked or [row for row in rows if "time" in row.values] or rows
        if len(kept) < len(rows):
            notes.append(f"Placemarks that are no track, left out: {len(rows) - len(kept):,}.")
        rows = kept
    return replace(Features.of(str(path), rows), word="line", crs="OGC:CRS84", notes=tuple(notes))


def _rows(placemark: Element, number: int) -> Iterator[Feature]:
    values = _values(placemark)
    for track in (tracks := list(_below(placemark, "Track"))):
        for when, place in zip(_below(track, "when"), _below(track, "coord"), strict=True):
            point = geometry_of(
                {"type": "Point", "coordinates": place.text.replace(",", " ").split()}
            )
            own = {"trajectory_id": number, **values, "time": when.text}
            yield Feature(place.line, own, point)
    if not tracks and (parts := list(_geometries(placemark))):
        whole = parts[0] if len(parts) == 1 else shapely.GeometryCollection(parts)
        yield Feature(placemark.line, values, whole)


def _values(placemark: Element) -> dict[str, Any]:
    values = {}
    for field in (*_below(placemark, "Data"), *_below(placemark, "SimpleData")):
        values[field.attributes.get("name", "")] = (field.child("value") or field).text
    stamp = placemark.child("TimeStamp") or placemark.child("TimeSpan")
    time = stamp and (stamp.child("when") or stamp.child("begin"))
    for key, element in (("name", placemark.child("name")), ("time", time)):
        if element and element.text and key not in map(str.lower, values):
            values[key] = element.text
    return values


def _geometries(element: Element) -> Iterator[Any]:
    for child in element.children:
        if child.tag == "MultiGeometry":
            yield from _geometries(child)
        elif child.tag == "Polygon":
            sides = (*_below(child, "outerBoundaryIs"), *_below(child, "innerBoundaryIs"))
            rings = [ring for side in sides for ring in _coordinates(side)]
            yield geometry_of({"type": "Polygon", "coordinates": rings})
        elif child.tag in ("Point", "LineString", "LinearRing"):
            for line in filter(None, _coordinates(child)):
                yield geometry_of({"type": "LineString", "coordinates": line})


def _coordinates(element: Element) -> Iterator[list[list[float]]]:
    for listed in _below(element, "coordinates"):
        places = [word.split(",") for word in re.sub(r"\s*,\s*", ",", listed.text).split()]
        if not all(len(place) in (2, 3) for place in places):
            raise ValueError(listed.text)
        yield [[*map(float, place), float("nan")][:3] for place in places]


def _below(element: Element, tag: str) -> Iterator[Element]:
    for child in element.children:
        if child.tag == tag:
            yield child
        else:
            yield from _below(child, tag)
