"""A table with a row for each device and time: text, a workbook, Parquet or a DataFrame."""

from dataclasses import replace

import numpy as np

from flocklet.arrays import Bools, Floats, Ints
from flocklet.errors import InputError
from flocklet.files.table import Header, Table, TableSource, peek_header, read_table
from flocklet.files.units import METRES, scaled, split_unit
from flocklet.mobility.formats.fixes import Fixes, join_fixes
from flocklet.mobility.formats.gps import from_first_fix, project_fixes
from flocklet.mobility.formats.table_columns import COLUMNS, choose_columns, is_known
from flocklet.mobility.recording import Recording
from flocklet.mobility.settings import ReadingSettings

LATEST_SECONDS = 1e11
"""Seconds since 1970 stay below this, and milliseconds since 1973 above."""
MAX_DEMAND = 10**9
ASK_FOR_FPS = "its frame rate, as in --set trace.fps=25"


def read(source: TableSource, settings: ReadingSettings) -> Recording:
    """Read the trace. x, y and z are metres unless the header or `settings.unit` says otherwise."""
    name = "DataFrame" if hasattr(source, "columns") else str(source)
    header = peek_header(source, list(COLUMNS.values()))
    if not header.width:
        raise InputError(f"{name}: it holds no rows of data. Check that it is the right file.")
    columns = choose_columns(name, header, settings)
    if columns[0].name == "frame" and settings.fps is None:
        raise InputError(f"{name}: the table counts frames. Give {ASK_FOR_FPS}.")
    table = read_table(source, columns, names=settings.columns)
    fixes = _fixes(table, settings)
    # A height or a demand under an unknown name would otherwise vanish without a word.
    unknown = tuple(name for name in table.unread if not is_known(name))
    fixes = replace(fixes, notes=(*fixes.notes, *replace(table, unread=unknown).unread_notes()))
    if "date" in table.time_forms.get("time", ""):
        fixes = from_first_fix(fixes)
    return join_fixes(_in_metres(fixes, table, header, settings), settings.max_gap)


def _axes(table: Table) -> list[str]:
    across = ["x", "y"] if "x" in table else ["longitude", "latitude"]
    return across + [height for height in ("z", "altitude") if height in table]


def _fixes(table: Table, settings: ReadingSettings) -> Fixes:
    """Take the rows with their positions as written. A row without one marks an absence."""
    axes = _axes(table)
    positions = np.full((3, len(table)), np.nan)
    positions[: len(axes)] = [table[axis] for axis in axes]
    absent = np.isnan(positions[:2]).all(axis=0)
    for axis in axes if "x" in table else axes[:2]:
        _require_filled(table, axis, absent)
    positions[:, absent] = np.nan
    device, labels = _devices(table)
    return Fixes(
        name=table.source,
        place=lambda row: f"{table.row_word} {table.lines[row]}",
        device=device,
        labels=labels,
        time=_seconds(table, settings),
        positions=positions,
        demand=_demand(table, absent) if "demand" in table else None,
    )


def _require_filled(table: Table, column: str, absent: Bools) -> None:
    problem = f"column '{table.headers[column]}' is empty. Fill it or remove the row."
    table.require(absent | ~np.isnan(table[column]), None, problem)


def _devices(table: Table) -> tuple[Ints, list[str]]:
    if "device" not in table:
        return np.zeros(len(table), np.int64), ["0"]
    keys: dict[str, int] = {}
    numbered = (keys.setdefault(label, len(keys)) for label in table["device"])
    return np.fromiter(numbered, np.int64, len(table)), list(keys)


def _seconds(table: Table, settings: ReadingSettings) -> Floats:
    if "frame" in table and settings.fps is not None:
        with np.errstate(over="ignore"):
            seconds: Floats = table["frame"] / settings.fps
        return seconds
    if settings.fps is not None:
        raise InputError(
            f"{table.source}: trace.fps does not apply, as the table has times and no frames. "
            "Remove it, or call that column 'frame' in trace.columns."
        )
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


def _in_metres(fixes: Fixes, table: Table, header: Header, settings: ReadingSettings) -> Fixes:
    """Bring the positions to metres."""
    if "x" not in table and settings.unit not in (None, "deg"):
        raise InputError(f"{table.source}: latitude and longitude are degrees. Remove trace.unit.")
    _check_units(table, header, settings)
    if "x" not in table or settings.unit == "deg":
        return project_fixes(fixes, heights=(settings.dimensions or 2 + ("z" in table)) == 3)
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
    return replace(fixes, positions=positions)


def _check_units(table: Table, header: Header, settings: ReadingSettings) -> None:
    """Refuse a header's unit that the setting contradicts, or that only some axes have."""
    axes = _axes(table)
    if "x" not in table or not any(axis in table.units for axis in axes):
        return
    places = [(settings.columns or header.names).index(table.headers[axis]) for axis in axes]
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
