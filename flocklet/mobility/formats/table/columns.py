"""Which columns of a table hold the time, the device and the position."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches

from flocklet.files.columns import header_key
from flocklet.files.header import is_value
from flocklet.files.table import Column, Header
from flocklet.mobility.formats.table.names import (
    COLUMNS,
    GEOMETRIES,
    ROLE_NAMES,
    id_headers,
    is_known,
    roles_in,
)
from flocklet.mobility.formats.table.pairs import renamed
from flocklet.mobility.settings import ReadingSettings
from flocklet.runtime.errors import InputError


@dataclass(frozen=True)
class Choice:
    """The `columns` to read, under the `names` that replace the header, if any do.

    `ids` are the names of those that may hold the device, and `unknown` the headers not read.
    """

    columns: list[Column]
    names: tuple[str, ...] | None
    ids: list[str]
    ids_are_stated: bool
    unknown: tuple[str, ...]


def header_hints(settings: ReadingSettings) -> list[Column]:
    """Return the columns by which a header can be told from a title."""
    named = [Column(name) for name in settings.column_pairs.values()]
    return [*COLUMNS.values(), *named]


def choose_columns(source: str, header: Header, settings: ReadingSettings) -> Choice:
    """Find the columns to read, going by `settings.columns` or else by the header."""
    pairs = settings.column_pairs
    given = renamed(source, header, settings) if pairs else settings.columns
    names = header.names if given is None else given
    found = roles_in(names)
    by_place = settings.names_every_column
    _refuse_misspelling(source, [n for n in names if by_place and n not in found.values()], found)
    by_frame = "frame" in found and ("time" not in found or settings.fps is not None)
    chosen = ["frame"] if by_frame else ["time"] * ("time" in found or not settings.interval)
    chosen += _position_roles(found)
    if missing := [role for role in chosen if role not in found]:
        raise unknown_columns(source, header, names, missing, settings)
    optional = ("z" if "z" in found else "altitude", "demand", "priority", "group")
    chosen += [role for role in optional if role in found]
    roles = COLUMNS | GEOMETRIES
    columns = [
        replace(roles[role], synonyms=(*roles[role].synonyms, *_other_name(role, found[role])))
        for role in chosen
    ]
    stated = by_place or "device" in roles_in(list(pairs))
    ids = id_headers(names)
    columns += [replace(COLUMNS["device"], name=name, synonyms=()) for name in ids]
    used = {*ids, *(found[role] for role in chosen)}
    unknown = tuple(name for name in names if name not in used and not is_known(name))
    stated = stated or [*map(header_key, ids)] == ["device"]
    return Choice(columns, given, ids, stated, unknown)


def _other_name(role: str, header: str) -> list[str]:
    return [] if Header((header,), 1).matches([(COLUMNS | GEOMETRIES)[role]]) else [header]


def _position_roles(found: dict[str, str]) -> list[str]:
    if "x" not in found and {"latitude", "longitude"} & set(found):
        return ["longitude", "latitude"]
    return [role for role in GEOMETRIES if role in found and "x" not in found][:1] or ["x", "y"]


def _refuse_misspelling(source: str, others: Sequence[str], found: dict[str, str]) -> None:
    unused = [role for role in COLUMNS if role not in found]
    for name in others:
        if near := get_close_matches(name.lower(), unused, n=1, cutoff=0.8):
            raise InputError(
                f"{source}: trace.columns has {name!r:.60}. Did you mean '{near[0]}'? "
                "To ignore a column, call it _."
            )


def unknown_columns(
    source: str, header: Header, names: Sequence[str], missing: list[str], settings: ReadingSettings
) -> InputError:
    """Return the error for `missing` roles, with the keys that can supply them."""
    if not names:
        cause, fix = "it is in no known trace format", _advice_without_header(header)
        return InputError(f"{source}: {cause}, and as a table it has no header. {fix}")
    by_place = settings.names_every_column
    shown = ", ".join(f"{name!r:.40}" for name in (names if by_place else header.names)[:20])
    holder = "trace.columns" if by_place else "the header"
    pairs = ",".join(f"{role.replace('device', 'id')}=NAME" for role in missing)
    fix = f"Say which column holds it, as in --set trace.columns={pairs}"
    if header.line and not any(map(is_value, header.first_row)) and len(missing) > 1:
        fix = "Its rows hold no numbers either, so check that it is the right file"
    elif by_place:
        fix = f"Use the names {ROLE_NAMES}, and _ for any other"
    elif len(names) - len(roles_in(names)) < len(missing):
        fix = "Add the column, or check that it is the right file"
    if missing == ["time"]:
        fix += ". For evenly spaced rows, give the seconds between them: --set trace.interval=1"
    elif missing == ["device"] and not by_place:
        fix += ". If it is a single device, use --set trace.columns=id=_"
    elif "x" in missing and "NAME" in fix:
        fix += " (or lon=NAME,lat=NAME)"
    roles = " or ".join(map(repr, missing))
    return InputError(f"{source}: {holder} ({shown}) has no column for {roles}. {fix}.")


def _advice_without_header(header: Header) -> str:
    naming = f"Name its {header.width} columns in order, as in --set trace.columns="
    if any(cell.upper().startswith("POINT") for cell in header.first_row):
        return f"{naming}id,time,lat_lon. Use lon_lat if its points have longitude first."
    if sum(map(is_value, header.first_row)) < 2:
        return "Check that it is the right file; `flocklet list` names the formats."
    return (
        f"{naming}frame,id,x,y, from: {ROLE_NAMES}, and _ for any other. "
        "With frames, add the frame rate, as in --set trace.fps=25. "
        "State the unit of x and y, as in --set trace.unit=m (or cm, mm, km, ft, deg)."
    )
