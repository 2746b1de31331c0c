"""Which columns of a table hold the time, the device and the position."""

import re
from collections.abc import Sequence
from dataclasses import replace
from difflib import get_close_matches

from flocklet.errors import InputError
from flocklet.files.columns import header_key
from flocklet.files.table import Column, Header
from flocklet.files.units import split_unit
from flocklet.mobility.settings import ReadingSettings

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
        Column("device", "text", IDS),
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
    )
}
DATE_AS_TIME = replace(COLUMNS["time"], synonyms=("date",))
NO_IDS = re.compile(
    "|skip|date|speed|velocity|v[xyz]|heading|bearing|course|accuracy|[hvp]dop|sats|satellites"
    "|provider|battery|occupancy|occupied|fare|datum|utcdate"
)
"""Names of columns that surely do not tell devices apart. ``_`` and ``-`` reduce to nothing."""


def is_known(name: str) -> bool:
    """Whether a column that is not read has a meaning that Flocklet has no use for."""
    return bool(NO_IDS.fullmatch(header_key(split_unit(name)[0])))


def choose_columns(source: str, header: Header, settings: ReadingSettings) -> list[Column]:
    """Return the columns to read, going by `settings.columns` or else by the header."""
    names = header.names if settings.columns is None else settings.columns
    named = Header(names, len(names))
    found = named.matches(list(COLUMNS.values()))
    roles = dict(COLUMNS)
    if "time" not in found and (date := named.matches([DATE_AS_TIME])):
        found, roles["time"] = found | date, DATE_AS_TIME
    others = [name for name in names if name not in found.values()]
    _refuse_misspelling(source, others if settings.columns else [], found)
    by_frame = "frame" in found and ("time" not in found or settings.fps is not None)
    planar = "x" in found or not {"latitude", "longitude"} & set(found)
    chosen = ["frame" if by_frame else "time"]
    chosen += ["x", "y"] if planar else ["longitude", "latitude"]
    # A table without ids is one device's, unless a column of unknown meaning may hold them.
    if "device" in found or not all(map(is_known, others)):
        chosen.append("device")
    if missing := [role for role in chosen if role not in found]:
        raise _unknown_columns(source, names, missing, header.width, settings)
    chosen += ["z" if "z" in found else "altitude", "demand"]
    return [roles[role] for role in chosen]


def _refuse_misspelling(source: str, others: Sequence[str], found: dict[str, str]) -> None:
    unused = [role for role in COLUMNS if role not in found]
    for name in others:
        if near := get_close_matches(name.lower(), unused, n=1, cutoff=0.8):
            raise InputError(
                f"{source}: trace.columns has {name!r:.60}. Did you mean '{near[0]}'? "
                "To ignore a column, call it _."
            )


def _unknown_columns(
    source: str, names: Sequence[str], missing: list[str], width: int, settings: ReadingSettings
) -> InputError:
    if names:
        holder = "the header" if settings.columns is None else "trace.columns"
        shown = ", ".join(f"{name!r:.40}" for name in names[:20])
        cause = f"{holder} ({shown}) has no column for {' or '.join(map(repr, missing))}"
    else:
        cause = "it is in no known trace format, and as a table it has no header"
    return InputError(
        f"{source}: {cause}. Name its {width} columns in order, as in --set trace.columns="
        "frame,id,x,y, from: time or frame, id, x, y, z, lat, lon, demand, and _ for any other. "
        "With frames, add the frame rate, as in --set trace.fps=25. "
        "State the unit of x and y, as in --set trace.unit=m (or cm, mm, km, ft, deg)."
    )
