"""The columns that say where a station is: degrees in two columns or in one, or metres."""

import re
from pathlib import Path

import numpy as np

from flocklet.files.projection import check_degrees
from flocklet.files.table import Column, Header, Table
from flocklet.runtime.arrays import Floats
from flocklet.runtime.errors import InputError

FARTHEST_METRES = 1e9

DEGREES = (
    Column("latitude", "number", ("lat", "latitud", "breitengrad"), allow_empty=True),
    Column(
        "longitude",
        "number",
        ("lon", "lng", "long", "lontitude", "longitud", "längengrad"),
        allow_empty=True,
    ),
)
METRES = (
    Column(
        "x", "length", ("easting", "pos x", "x coordinate", "x coord", "point x"), allow_empty=True
    ),
    Column(
        "y", "length", ("northing", "pos y", "y coordinate", "y coord", "point y"), allow_empty=True
    ),
    Column("z", "length", required=False, allow_empty=True),
)
PAIR = Column(
    "lat/lon",
    "text",
    ("location", "position", "coordinates", "latitude/longitude", "lat/lng", "lat/long"),
    allow_empty=True,
)
POSITION_COLUMNS = (*DEGREES, *METRES, PAIR)

_NUMBER = r"\s*([-+]?\d{1,3}(?:[.,]\d+)?)\s*"
_PAIR = re.compile(f"{_NUMBER}/{_NUMBER}", re.ASCII)


def position_columns(path: Path | str, header: Header) -> tuple[Column, ...]:
    """Choose the kind of position that a header has, or has a part of."""
    present = header.matches(POSITION_COLUMNS)
    if header.names and not present:
        shown = ", ".join(f"{name!r:.40}" for name in header.names[:20])
        raise InputError(
            f"{path}: no column is named as a position; the header has {shown}. "
            "Give columns x and y, or latitude and longitude."
        )
    for columns in (DEGREES, METRES, (PAIR,)):
        if all(column.name in present for column in columns if column.required):
            return columns
    return METRES if "x" in present or "y" in present else DEGREES


def read_positions(table: Table) -> Floats:
    """Return (rows, 2 or 3) degrees or metres, with NaN in empty cells, or (rows, 0) if none."""
    if "x" in table:
        axes = [axis for axis in "xyz" if axis in table]
        for axis in axes:
            near = ~(np.abs(table[axis]) > FARTHEST_METRES)
            table.require(near, axis, "is over a million kilometres. Give positions in metres.")
        return np.column_stack([table[axis] for axis in axes])
    if PAIR.name in table:
        degrees = _split_pairs(table)
    elif "latitude" not in table:
        return np.empty((len(table), 0))
    else:
        degrees = np.column_stack([table["latitude"], table["longitude"]])
    latitude, longitude = np.nan_to_num(degrees).T
    check_degrees(latitude, longitude, table.where)
    return degrees


def _split_pairs(table: Table) -> Floats:
    texts = table[PAIR.name].tolist()
    parsed = {"": [np.nan, np.nan]}
    for text in dict.fromkeys(texts):
        if found := _PAIR.fullmatch(text.replace("−", "-")):
            parsed[text] = [float(part.replace(",", ".")) for part in found.groups()]
        elif text:
            problem = "is not a position. Write latitude/longitude, as in 31.2379/121.4703."
            raise table.error(texts.index(text), PAIR.name, problem)
    degrees = np.array([parsed[text] for text in texts])
    longitude_first = re.search(r"(?i)(lon|lng).*lat", table.headers[PAIR.name])
    return degrees[:, ::-1] if longitude_first else degrees
