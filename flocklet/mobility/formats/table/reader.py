"""A table with a row for each device and time: text, a workbook, Parquet or a DataFrame."""

from dataclasses import replace

import numpy as np

from flocklet.files.degrees import distort
from flocklet.files.geographic.features import Features
from flocklet.files.geographic.frames import from_frame, from_parquet
from flocklet.files.position_headers import without_distorted_axes, without_row_numbers
from flocklet.files.shapes import Shapes
from flocklet.files.sources import Source, open_source
from flocklet.files.table import Header, Table, TableSource, no_rows, read_table
from flocklet.mobility.formats.fixes import Fixes
from flocklet.mobility.formats.table.attributes import (
    is_empty,
    read_attributes,
    read_groups,
    require_filled,
)
from flocklet.mobility.formats.table.columns import (
    Choice,
    choose_columns,
    header_hints,
    unknown_columns,
)
from flocklet.mobility.formats.table.devices import (
    counter_error,
    first_choice,
    number_devices,
    without_counters,
)
from flocklet.mobility.formats.table.names import COLUMNS, POSITIONS, roles_in
from flocklet.mobility.formats.table.shapes import OWN_GEOMETRY, shapes_in, with_vertices
from flocklet.mobility.formats.table.times import rows_before, seconds
from flocklet.mobility.formats.table.units import axes_of, check_units, with_unit
from flocklet.mobility.places import Places
from flocklet.mobility.settings import FolderSettings, ReadingSettings
from flocklet.runtime.arrays import Bools, Floats
from flocklet.runtime.errors import InputError

ASK_FOR_FPS = "its frame rate, as in --set trace.fps=25"


def read_fixes(source: TableSource, settings: ReadingSettings) -> Fixes:
    """Read the rows. x, y and z are metres unless the header or `settings.unit` says otherwise."""
    opened = open_source(source, header_hints(settings))
    paired = roles_in(list(settings.column_pairs))
    if settings.names_every_column or set(paired) & set(POSITIONS):
        return _read(opened, settings)
    axes = COLUMNS["x"], COLUMNS["y"]
    if "X" not in settings.column_pairs.values():
        opened = without_row_numbers(opened, axes)
    if settings.unit is None:
        opened = without_distorted_axes(opened, axes)
    found = roles_in(opened.header.names)
    if "latitude" in roles_in([found.get("latitude", "")]):  # A vaguer name yields to a geometry.
        return _read(opened, settings)
    features = from_frame(source) if hasattr(source, "dtypes") else from_parquet(opened)
    if features is None:
        return _read(opened, settings)
    if "x" in found and "y" in found:
        fixes = _read(opened, settings)
        if _are_metres(fixes, features.shapes()):
            return fixes
    return feature_fixes(features, settings)


def _are_metres(fixes: Fixes, shapes: Shapes) -> bool:
    """Columns x and y count, unless they may repeat the geometry's degrees, or distort them."""
    if not shapes.degrees:
        return True
    points, (east, north, _) = fixes.positions[:2].T, shapes.vertices.T
    points = points[~np.isnan(points[:, 0])]
    distorted = fixes.unit is None and len(points) == len(east) and distort(points, north, east)
    return bool((np.abs(points) > 360).any()) and not distorted


def feature_fixes(features: Features, settings: ReadingSettings) -> Fixes:
    """Read a table whose positions are its geometries, whatever its other columns say."""
    if settings.names_every_column:
        raise InputError(
            f"{features.name}: its fields have names. Give trace.columns as pairs, such as "
            "id=animal,time=seen."
        )
    rivals = [name for name in features.attributes if set(roles_in([str(name)])) & set(POSITIONS)]
    return _read(features.as_table(rivals, {OWN_GEOMETRY: ""}), settings, features.shapes())


def _read(opened: Source, settings: ReadingSettings, shapes: Shapes | None = None) -> Fixes:
    if not opened.header.width:
        raise no_rows(opened.name)
    choice = choose_columns(opened.name, opened.header, settings)
    if choice.columns[0].name == "frame" and settings.fps is None:
        raise InputError(f"{opened.name}: the table counts frames. Give {ASK_FOR_FPS}.")
    table = read_table(opened, choice.columns, names=choice.names)
    check_units(table, opened.header, choice.names, settings)
    shapes = shapes or shapes_in(table)
    line_of_fix = shapes.row if shapes and shapes.are_lines else None
    if shapes:
        table = with_vertices(table, shapes, settings)
    if choice.ids and line_of_fix is None:
        table = _without_blank_rows(table, choice.ids)
    time = seconds(table, settings, are_lines=line_of_fix is not None)
    if line_of_fix is None:
        ids = _id_column(table, opened.header, choice, time, settings)
        tracks = np.zeros(len(table), np.int64)
    else:
        ids, tracks = first_choice(table, choice.ids), line_of_fix
    if ids is not None:
        table.require(table[ids] != "", None, is_empty(table, ids))
    device, labels = number_devices(tracks if ids is None else table[ids])
    if time is None:
        time = (settings.interval or 0) * rows_before(device).astype(np.float64)
    elif settings.interval is not None:
        time = time + settings.interval * rows_before(tracks)
    positions, absent = _positions(table)
    attributes, remarks = read_attributes(table, absent)
    groups, changes = read_groups(table, device, labels)
    fixes = Fixes(
        name=table.source,
        place=Places(table.lines, table.row_word),
        device=device,
        labels=labels,
        time=time,
        positions=positions,
        attributes=attributes,
        groups=groups,
        segment=line_of_fix,
        notes=_notes(table, choice, ids, settings.names_every_column) + remarks + changes,
        dated="date" in table.time_forms.get("time", ""),
        has_ids=ids is not None,
    )
    return with_unit(fixes, table, settings)


def _id_column(
    table: Table, header: Header, choice: Choice, time: Floats | None, settings: ReadingSettings
) -> str | None:
    """Name the column of devices, or return None if the table is one device's."""
    ids = choice.ids if choice.ids_are_stated else without_counters(table, choice.ids, time)
    says_none = "device" in roles_in(list(settings.column_pairs))
    if not (ids or says_none or isinstance(settings, FolderSettings)):
        if choice.ids:
            raise counter_error(table, choice.ids[0])
        # A column of unknown meaning may hold the ids, and so may one of several groups.
        if choice.unknown or ("group" in table and len(set(table["group"])) > 1):
            names = choice.names or header.names
            raise unknown_columns(table.source, header, names, ["device"], settings)
    return first_choice(table, ids)


def _notes(table: Table, choice: Choice, ids: str | None, in_order: bool) -> tuple[str, ...]:
    # A height or a demand under an unknown name would otherwise vanish without a word.
    notes = replace(table, unread=() if in_order else choice.unknown).unread_notes()
    if ids is not None and len(choice.ids) > 1:
        notes.append(f"Devices are the column '{ids}'. --set trace.columns=id=NAME picks another.")
    days = [name for name in table.unread if name.lower() in ("day", "date")]
    if days and table.time_forms.get("time") == "clock":
        notes.append(f"All times fall on one day, as '{days[0]}' has no dates. Write dates in it.")
    return (*table.notes, *notes)


def _without_blank_rows(table: Table, ids: list[str]) -> Table:
    """Drop the rows with only a time, which SUMO writes for a step without vehicles."""
    blank = np.isnan(table[axes_of(table)[0]]) & np.isnan(table[axes_of(table)[1]])
    for name in ids if blank.any() else ():
        blank &= table[name] == ""
    if not blank.any() or blank.all():
        return table
    columns = {name: values[~blank] for name, values in table.columns.items()}
    return replace(table, columns=columns, lines=table.lines[~blank])


def _positions(table: Table) -> tuple[Floats, Bools]:
    """Return the positions as written, and which rows have none and so mark an absence."""
    axes = axes_of(table)
    positions = np.full((3, len(table)), np.nan)
    positions[: len(axes)] = [table[axis] for axis in axes]
    absent = np.isnan(positions[:2]).all(axis=0)
    for axis in axes if "x" in table else axes[:2]:
        require_filled(table, axis, absent)
    positions[:, absent] = np.nan
    return positions, absent
