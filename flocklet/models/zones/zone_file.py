"""``airspace.no_fly_file``: which features are zones, and what is said about them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from flocklet.files.clipping import areas
from flocklet.files.columns import header_key
from flocklet.files.geographic.features import Features
from flocklet.files.units import METRES, unit_symbol
from flocklet.runtime.errors import InputError

_LARGEST, _LARGEST_RADIUS = 1e12, 5e6
_FLOORS = ("lowerlimit", "lowerceiling", "lower", "lowerval", "floor")
_FLOOR_UNITS = ("uomdimensions", "lowerlimitunit", "loweruom", "uom")


@dataclass(frozen=True)
class Zone:
    """A polygon in the file's own coordinates, or with a `radius` in metres a circle's centre."""

    shape: Any
    label: str
    """Such as ``'airport' (feature 3)``."""
    radius: float | None = None
    remarks: tuple[str, ...] = ()
    """What is ignored or assumed, as sentences about "it"."""


def zones_in(features: Features) -> tuple[list[Zone], list[str]]:
    """Return the zones, and notes on the features that are left out."""
    zones, no_area, unrestricted = list[Zone](), list[str](), list[str]()
    table = features.attributes.astype(object).where(features.attributes.notna(), None)
    keys = [header_key(str(name)) for name in table.columns]
    for row, (cells, shape) in enumerate(zip(table.to_numpy(), features.geometries, strict=True)):
        values = {key: cell for key, cell in zip(keys, cells, strict=True) if cell is not None}
        place, name = f"{features.word} {features.numbers[row]}", _name(values)
        label = f"{name!r:.60} ({place})" if name else place
        if "NO_RESTRICTION" in (str(values.get("restriction")), str(values.get("type"))):
            unrestricted.append(label)
        elif found := _zones_of(shape, values, label, features.where(row)):
            zones += found
        else:
            no_area.append(label)
    if not zones and not unrestricted:
        if not no_area:
            raise InputError(f"{features.name}: it is empty. Check that it is the right file.")
        raise InputError(
            f"{features.where(0)}: its geometry is not a Polygon or a circle, nor is any other. "
            "Draw each zone as a polygon."
        )
    notes, file = list(features.notes), Path(features.name).name
    for what, labels in (("Markers and lines", no_area), ("Zones of NO_RESTRICTION", unrestricted)):
        if labels:
            notes.append(f"{what} in {file} close no cells: {_listed(labels)}.")
    return zones, notes


def remark_notes(file: str, zones: list[Zone]) -> Iterator[str]:
    """Give each remark once, with the zones that it is about."""
    labels: dict[str, list[str]] = {}
    for zone in zones:
        for remark in zone.remarks:
            labels.setdefault(remark, []).append(zone.label)
    for remark, about in labels.items():
        yield f"{file}, {_listed(about)}: {remark[0].lower()}{remark[1:]}"


def _listed(labels: list[str]) -> str:
    """Name the first few of some features."""
    distinct = list(dict.fromkeys(labels))
    return ", ".join(distinct[:3]) + (f" and {len(distinct) - 3:,} more" * (len(distinct) > 3))


def _zones_of(shape: Any, values: dict[str, Any], label: str, where: str) -> list[Zone]:
    if shape is None or shape.is_empty:
        raise InputError(f"{where}: its geometry is empty. Correct or remove it.")
    if not (np.abs(shapely.get_coordinates(shape)) <= _LARGEST).all():
        raise InputError(f"{where}: a coordinate is not a finite number. Correct or remove it.")
    shape, remarks = shapely.force_2d(shape), tuple(_remarks(values))
    if shape.geom_type == "Point" and ("radius" in values or _is_circle(values)):
        unit = unit_symbol(str(values.get("radiusunit", "m")))
        feet = ("Its radius is read in feet, the unit of its heights.",) * (unit == "ft")
        return [Zone(shape, label, _radius(values, unit, where), remarks + feet)]
    polygons = list(_polygons(shape))
    if polygons and not any(_encloses_something(polygon) for polygon in polygons):
        raise InputError(f"{where}: the polygon has no area. Correct or remove it.")
    return [Zone(polygon, label, None, remarks) for polygon in polygons]


def _polygons(shape: Any) -> Iterator[Any]:
    for part in getattr(shape, "geoms", ()):
        yield from _polygons(part)
    if shape.geom_type == "Polygon" and not shape.is_empty:
        yield shape


def _encloses_something(polygon: Any) -> bool:
    """A ring along a parallel has no area in degrees, but it goes round a pole."""
    west, south, east, north = polygon.bounds
    polar = south == north and east - west > 180 and 60 < abs(south) < 90
    return polar or polygon.area > 0 or len(areas(shapely.make_valid(polygon))) > 0


def _is_circle(values: dict[str, Any]) -> bool:
    return any(str(values.get(key)).lower() == "circle" for key in ("subtype", "shape"))


def _radius(values: dict[str, Any], unit: str | None, where: str) -> float:
    if not _is_circle(values):
        raise InputError(
            f"{where}: this point has a 'radius', so it could be a circle or only a marker. For a "
            "circle in metres, add the attribute subType with the value Circle. Else remove it."
        )
    radius = _number(values.get("radius")) * float(METRES.get(unit or "", math.nan))
    if not 0 < radius <= _LARGEST_RADIUS:
        raise InputError(
            f"{where}: the circle's radius {values.get('radius')!r:.40} is not a length in metres "
            f"or feet, above 0 and up to {_LARGEST_RADIUS / 1000:,.0f} km. Correct it."
        )
    return radius


def _name(values: dict[str, Any]) -> str:
    name = next((values[key] for key in ("name", "identifier") if key in values), "")
    if isinstance(name, list) and name:  # ED-318 has it in several languages.
        name = name[0].get("text", "") if isinstance(name[0], dict) else name[0]
    return str(name)


def _remarks(values: dict[str, Any]) -> Iterator[str]:
    floor: Any = next((values[key] for key in _FLOORS if key in values), None)
    unit = next((values[key] for key in _FLOOR_UNITS if key in values), "")
    if isinstance(floor, dict):  # As openAIP writes it.
        unit, floor = floor.get("unit"), floor.get("value")
    if _number(floor) > 0:
        height = f"{_number(floor):,g} {unit.lower() if isinstance(unit, str) else ''}".strip()
        yield f"Its floor of {height} is ignored, as a zone reaches from the ground to any height."
    periods = values.get("limitedapplicability", values.get("applicability"))
    for period in periods if isinstance(periods, list) else [periods]:
        if isinstance(period, dict) and period and period.get("permanent") != "YES":
            yield "Its times are ignored, as a zone is always closed."
            return


def _number(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan
