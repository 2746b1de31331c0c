"""A table with a row for each device and time: text, a workbook, Parquet or a DataFrame."""

from dataclasses import replace

import numpy as np

from flocklet.arrays import Bools, Floats, Ints
from flocklet.errors import InputError
from flocklet.files.features import Features, from_frame, from_parquet
from flocklet.files.shapes import Shapes
from flocklet.files.sources import Source, frame_source, open_source
from flocklet.files.table import Header, Table, TableSource, no_rows, read_table
from flocklet.files.units import METRES, scaled, split_unit
from flocklet.mobility.formats.fixes import Fixes
from flocklet.mobility.formats.table_columns import (
    Choice,
    choose_columns,
    header_hints,
    unknown_columns,
)
from flocklet.mobility.formats.table_devices import device_column, first_choice, number_devices
from flocklet.mobility.formats.table_names import POSITIONS, roles_in
from flocklet.mobility.formats.table_pairs import named_pairs
from flocklet.mobility.formats.table_shapes import OWN_GEOMETRY, shapes_in, with_vertices
from flocklet.mobility.places import Places
from flocklet.mobility.settings import FolderSettings, ReadingSettings

LATEST_SECONDS = 1e11
"""Seconds since 1970 stay below this, and milliseconds since 1973 above."""
MAX_DEMAND = 10**9
ASK_FOR_FPS = "its frame rate, as in --set trace.fps=25"


def read_fixes(source: TableSource, settings: ReadingSettings) -> Fixes:
    """Read the rows. x, y and z are metres unless the header or `settings.unit` says otherwise."""
    opened = open_source(source, header_hints(settings))
    pairs = named_pairs(settings)
    by_place = settings.columns is not None and not pairs
    found = roles_in(opened.header.names)
    if by_place or "latitude" in found or set(roles_in(list(pairs))) & set(POSITIONS):
        return _read(opened, settings)
    features = from_frame(source) if hasattr(source, "dtypes") else from_parquet(opened)
    if features is None:
        return _read(opened, settings)
    if "x" in found and "y" in found:  # They count, unless they may repeat the geometry's degrees.
        fixes = _read(opened, settings)
        if not features.shapes.degrees or (np.abs(fixes.positions[:2]) > 360).any():
            return fixes
    return feature_fixes(features, settings)


def feature_fixes(features: Features, settings: ReadingSettings) -> Fixes:
    """Read a table whose positions are its geometries, whatever its other columns say."""
    if settings.columns is not None and not named_pairs(settings):
        raise InputError(
            f"{features.name}: its fields have names. Give trace.columns as pairs, such as "
            "id=animal,time=seen."
        )
    rivals = [name for name in features.attributes if set(roles_in([str(name)])) & set(POSITIONS)]
    frame = features.attributes.drop(columns=rivals).assign(**{OWN_GEOMETRY: ""})
    opened = frame_source(frame, features.name, features.word, features.first)
    return _read(opened, settings, features.shapes)


def _read(opened: Source, settings: ReadingSettings, shapes: Shapes | None = None) -> Fixes:
    if not opened.header.width:
        raise no_rows(opened.name)
    choice = choose_columns(opened.name, opened.header, settings)
    if choice.columns[0].name == "frame" and settings.fps is None:
        raise InputError(f"{opened.name}: the table counts frames. Give {ASK_FOR_FPS}.")
    table = read_table(opened, choice.columns, names=choice.names)
    _check_units(table, opened.header, choice.names, settings)
    shapes = shapes or shapes_in(table)
    line_of_fix = shapes.row if shapes and shapes.are_lines else None
    if shapes:
        table = with_vertices(table, shapes, settings)
    if choice.ids:  # SUMO writes a row with only a time for a step without vehicles.
        table = _without_blank_rows(table, choice.ids)
    time = _seconds(table, settings, are_lines=line_of_fix is not None)
    ids = _id_column(table, choice, time, settings, are_lines=line_of_fix is not None)
    if ids is not None:
        table.require(table[ids] != "", None, _is_empty(table, ids))
        device, labels = number_devices(table[ids])
    elif line_of_fix is not None:
        device, labels = number_devices(line_of_fix.astype(str))
    else:
        # A table without ids is one device's, unless a column of unknown meaning may hold them.
        if choice.unknown and not (isinstance(settings, FolderSettings) or _says_no_ids(settings)):
            names = choice.names or opened.header.names
            raise unknown_columns(opened.name, opened.header, names, ["device"], settings)
        device, labels = np.zeros(len(table), np.int64), ["0"]
    if settings.interval is not None:
        has_starts = "time" in table or "frame" in table
        tracks = line_of_fix if line_of_fix is not None and has_starts else device
        time = time + settings.interval * _counts(tracks)
    positions, absent = _positions(table)
    fixes = Fixes(
        name=table.source,
        place=Places(table.lines, table.row_word),
        device=device,
        labels=labels,
        time=time,
        positions=positions,
        demand=_demand(table, absent) if "demand" in table else None,
        segment=line_of_fix,
        notes=_notes(table, choice, ids, settings),
        dated="date" in table.time_forms.get("time", ""),
        has_ids=ids is not None,
    )
    return _with_unit(fixes, table, settings)


def _axes(table: Table) -> list[str]:
    across = ["x", "y"] if "x" in table else ["longitude", "latitude"]
    return across + [height for height in ("z", "altitude") if height in table]


def _without_blank_rows(table: Table, ids: list[str]) -> Table:
    blank = np.isnan(table[_axes(table)[0]]) & np.isnan(table[_axes(table)[1]])
    for name in ids if blank.any() else ():
        blank &= table[name] == ""
    if not blank.any() or blank.all():
        return table
    columns = {name: values[~blank] for name, values in table.columns.items()}
    return replace(table, columns=columns, lines=table.lines[~blank])


def _says_no_ids(settings: ReadingSettings) -> bool:
    return "device" in roles_in(list(named_pairs(settings)))


def _id_column(
    table: Table, choice: Choice, time: Floats, settings: ReadingSettings, *, are_lines: bool
) -> str | None:
    if not choice.ids or choice.ids_are_stated or are_lines:
        return first_choice(table, choice.ids)
    moments = time if "time" in table or "frame" in table else np.arange(len(time), dtype=float)
    return device_column(table, choice.ids, moments, in_folder=isinstance(settings, FolderSettings))


def _counts(groups: Ints) -> Ints:
    """Give each row the number of earlier rows in its group."""
    order = groups.argsort(kind="stable")
    counts = np.empty_like(order)
    counts[order] = np.arange(len(order)) - groups[order].searchsorted(groups[order])
    return counts


def _notes(
    table: Table, choice: Choice, ids: str | None, settings: ReadingSettings
) -> tuple[str, ...]:
    # A height or a demand under an unknown name would otherwise vanish without a word.
    named_in_order = settings.columns is not None and not named_pairs(settings)
    notes = replace(table, unread=() if named_in_order else choice.unknown).unread_notes()
    if ids is not None and len(choice.ids) > 1:
        notes.append(f"Devices are the column '{ids}'. --set trace.columns=id=NAME picks another.")
    days = [name for name in notes and choice.unknown if name.lower() in ("day", "date")]
    if days and table.time_forms.get("time") == "clock":
        notes.append(
            f"All times fall on one day, as '{days[0]}' holds no dates. Write dates in it."
        )
    return tuple(notes)


def _positions(table: Table) -> tuple[Floats, Bools]:
    """Return the positions as written, and which rows have none and so mark an absence."""
    axes = _axes(table)
    positions = np.full((3, len(table)), np.nan)
    positions[: len(axes)] = [table[axis] for axis in axes]
    absent = np.isnan(positions[:2]).all(axis=0)
    for axis in axes if "x" in table else axes[:2]:
        _require_filled(table, axis, absent)
    positions[:, absent] = np.nan
    return positions, absent


def _require_filled(table: Table, column: str, absent: Bools) -> None:
    table.require(absent | ~np.isnan(table[column]), None, _is_empty(table, column))


def _is_empty(table: Table, column: str) -> str:
    return f"column '{table.headers[column]}' is empty. Fill it or remove the row."


def _seconds(table: Table, settings: ReadingSettings, *, are_lines: bool) -> Floats:
    """Return the time of each row, or 0 where ``trace.interval`` takes its place."""
    has_times = "time" in table or "frame" in table
    if are_lines and settings.interval is None:
        raise InputError(
            f"{table.source}: a row holds a whole line, whose points have no times. "
            "Give the seconds between them, as in --set trace.interval=15."
        )
    if has_times and not are_lines and settings.interval is not None:
        raise InputError(f"{table.source}: each row has its own time. Remove trace.interval.")
    if "frame" in table and settings.fps is not None:
        with np.errstate(over="ignore"):
            seconds: Floats = table["frame"] / settings.fps
        return seconds
    if settings.fps is not None:
        raise InputError(
            f"{table.source}: trace.fps does not apply, as the table has no frames. "
            "Remove it, or call that column 'frame' in trace.columns."
        )
    if not has_times:
        return np.zeros(len(table))
    table.require(
        np.abs(table["time"]) < LATEST_SECONDS,
        "time",
        "is too large for seconds. For milliseconds, call the column time_ms in the header or in "
        "trace.columns; write a date as 2024-03-31 14:05:00.",
    )
    return table["time"]


def _demand(table: Table, absent: Bools) -> Ints:
    _require_filled(table, "demand", absent)
    demand = np.where(absent, 0, table["demand"])
    whole = (demand == np.floor(demand)) & (demand >= 0) & (demand <= MAX_DEMAND)
    table.require(whole, "demand", f"is not a whole number from 0 to {MAX_DEMAND:,}. Correct it.")
    return demand.astype(np.int64)


def _with_unit(fixes: Fixes, table: Table, settings: ReadingSettings) -> Fixes:
    """Mark the positions as degrees, or bring them to metres."""
    if "x" not in table and settings.unit not in (None, "deg"):
        raise InputError(f"{table.source}: latitude and longitude are degrees. Remove trace.unit.")
    if "x" not in table or settings.unit == "deg":
        return replace(fixes, unit="deg", heights=(settings.dimensions or 2 + ("z" in table)) == 3)
    if settings.dimensions is not None:
        raise InputError(
            f"{table.source}: trace.dimensions does not apply to a table of x and y. Remove it; "
            "--set trace.terrain=level drops the heights."
        )
    positions = fixes.positions.copy()
    if len(axes := _axes(table)) == 2:
        positions[2, ~np.isnan(positions[0])] = 0.0
    for row, axis in enumerate(axes):
        if axis not in table.units:
            with np.errstate(over="ignore"):
                positions[row] = scaled(positions[row], METRES[settings.unit or "m"])
    stated = settings.unit is not None or "x" in table.units
    return replace(fixes, positions=positions, unit="m" if stated else None)


def _check_units(
    table: Table, header: Header, names: tuple[str, ...] | None, settings: ReadingSettings
) -> None:
    """Refuse a header's unit that the setting contradicts, or that only some axes have."""
    axes = _axes(table)
    if "x" not in table or not any(axis in table.units for axis in axes):
        return
    places = [(names or header.names).index(table.headers[axis]) for axis in axes]
    written = [header.names[place] for place in places if place < len(header.names)]
    named = (split_unit(name)[1] for name in [*written, *map(table.headers.get, axes)])
    stated = {unit for unit in named if unit in METRES}
    if settings.unit is not None and "x" in table.units and settings.unit not in stated:
        raise InputError(
            f"{table.source}: its header says {', '.join(sorted(stated))}, but trace.unit says "
            f"{settings.unit}. Remove the setting, or correct the header."
        )
    bare = [axis for axis in axes if axis not in table.units]
    if bare and stated != {"m"} and settings.unit is None:
        raise InputError(
            f"{table.source}: column '{table.headers[bare[0]]}' has no unit, but others have. "
            f"Add it to the header, or give it as in --set trace.unit={min(stated)}."
        )
