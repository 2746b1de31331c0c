"""The names that tables give to the time, the device and the position."""

import re
from collections.abc import Sequence
from dataclasses import replace

from flocklet.files.columns import candidates, header_key
from flocklet.files.position_headers import degree_headers
from flocklet.files.table import Column, Header
from flocklet.files.units import split_unit

MOVERS = (
    "device node user agent vehicle person pedestrian ped pers walker taxi cab track ue object "
    "participant uav drone"
)
IDS = ("id", "uid", *(f"{mover}{end}" for mover in MOVERS.split() for end in ("", " id")))
TIMES = ("t", "timestamp", "ts", "date time", "seconds", "sim time", "utc", "epoch", "unix time")
COLUMNS = {
    column.name: column
    for column in (
        Column("time", "time", TIMES),
        Column("frame", "number", ("fr", "frame id", "frame number", "frame no")),
        Column("device", "text", IDS, allow_empty=True),
        *(
            Column(
                axis,
                "length",
                (f"pos {axis}", f"{axis} pos", f"position {axis}", f"{axis} position", *more),
                required=axis != "z",
                allow_empty=True,
            )
            for axis, *more in (
                ("x", "x coord", "x coordinate", "easting"),
                ("y", "y coord", "y coordinate", "northing"),
                ("z", "z coord", "z coordinate"),
            )
        ),
        Column("longitude", "number", ("lon", "lng", "long"), allow_empty=True),
        Column("latitude", "number", ("lat",), allow_empty=True),
        Column("altitude", "length", ("alt", "ele", "elevation"), False, True),
        Column("demand", "number", (), required=False, allow_empty=True),
        Column("priority", "text", (), required=False, allow_empty=True),
        Column("group", "text", (), required=False, allow_empty=True),
    )
}
GEOMETRIES = {
    name: Column(name, "text", synonyms, allow_empty=True)
    for name, *synonyms in (
        ("lat_lon", "lat lng", "lat long"),
        ("lon_lat", "lng lat", "long lat"),
        ("geometry", "geom", "the geom", "wkt", "point", "position", "polyline", "coordinates"),
    )
}
"""Columns that hold a whole position or track."""
OTHER_IDS = ("individual local identifier", "mmsi", "trajectory id", "traj id", "tid", "trip id")
OTHER_NAMES = {
    "time": ("tracked at", "timestep time", "recorded at", "base date time", "date"),
    "x": ("vehicle x", "person x"),
    "y": ("vehicle y", "person y"),
    "z": ("vehicle z", "person z"),
    "longitude": ("location long",),
    "latitude": ("location lat",),
}
"""Those of trackintel, SUMO, AIS and Movebank. The first counts, if no usual name is there."""
ROLES = [*COLUMNS.values(), *GEOMETRIES.values()]
POSITIONS = ("x", "y", "longitude", "latitude", *GEOMETRIES)
ROLE_NAMES = "time or frame, id, x, y, z, lat, lon, demand, priority, group"
NO_IDS = re.compile(
    "|skip|date|speed|velocity|v[xyz]|heading|bearing|course|accuracy|[hvp]dop|sats|satellites"
    "|provider|battery|occupancy|occupied|fare|datum|utcdate"
)
"""Names of columns that surely do not tell devices apart. ``_`` and ``-`` reduce to nothing."""


def is_known(name: str) -> bool:
    """Whether a column that is not read has a meaning that Flocklet has no use for."""
    return bool(NO_IDS.fullmatch(header_key(split_unit(name)[0])))


def roles_in(names: Sequence[str]) -> dict[str, str]:
    """Map each role to the header that has it."""
    named = Header(tuple(names), len(names))
    found = named.matches(ROLES)
    has_position = bool({"x", "latitude"} & set(found))
    for role, others in OTHER_NAMES.items():
        if role not in found and (role == "time" or not has_position):
            headers = named.matches([replace(COLUMNS[role], name=n, synonyms=()) for n in others])
            if headers:
                found[role] = next(iter(headers.values()))
    if not {"x", "latitude", "longitude", *GEOMETRIES} & set(found):
        found |= zip(("latitude", "longitude"), degree_headers(names) or (), strict=False)
    return found


def id_headers(names: Sequence[str]) -> list[str]:
    """List the headers that may name devices. Beside a bare ``id``, a track's id may too."""
    usual = [names[at] for at in candidates(names, [COLUMNS["device"]]).get("device", [])]
    if any(header_key(name) != "id" for name in usual):
        return usual
    others = Header(tuple(names), len(names)).matches([Column(n, "text") for n in OTHER_IDS])
    return [*usual, *others.values()]
