"""Read stations from a station table or from raw session records."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flocklet.files.encoding import decoding
from flocklet.files.table import Column, Header, Table, read_table
from flocklet.runtime.arrays import Floats, Ints
from flocklet.runtime.errors import InputError, suggest
from flocklet.static_placement.reading import only_file, with_unit
from flocklet.static_placement.stations.distances import read_distances
from flocklet.static_placement.stations.positions import (
    PAIR,
    POSITION_COLUMNS,
    position_columns,
    read_positions,
)
from flocklet.static_placement.stations.sessions import END, START, USER, Sessions, check_times
from flocklet.static_placement.stations.site_tables import open_sites
from flocklet.static_placement.stations.stations import MAX_STATIONS, StationParameters, Stations

MAX_WORKLOAD = 1e15

_STATION_NAMES = ("station id", "base station id", "bs id", "site id", "station", "site", "cell id")
_ID_NAMES = ("id", *_STATION_NAMES, "identifier", "station name", "site name", "name", "stop id")
"""In session records a bare ``id`` is more likely the record's or the user's."""

AMOUNTS = ("workload", "workload min", "workload minutes", "load", "demand", "traffic", "weight")
COUNTS = ("num users", "users", "user number", "user count", "requests", "num requests", "sessions")


@dataclass(frozen=True)
class Workload:
    """What a problem takes for a station's workload."""

    columns: Sequence[str]
    """In a station table, the first of these that is there."""
    of_sessions: Callable[[Sessions], Floats]
    meaning: str
    """What `of_sessions` gives, in words."""


def read_stations(path: Path, parameters: StationParameters, workload: Workload) -> Stations:
    """Read a file as session records if it has start and end times, and else as a station table.

    Stations are put in the order of their ids, or with none of their positions, so that the order
    of the rows never changes a result. A folder holds such a file and the stations' distances.
    """
    with decoding(parameters.encoding) as text:
        if path.is_dir():
            table, pairs = only_file(path, "stations", "sessions"), only_file(path, "distances")
            stations = _read(table, parameters, workload, has_distances=True)
            notes = list(stations.notes)
            distances = read_distances(pairs, stations.ids, notes)
            stations = replace(stations, distances=distances, notes=tuple(notes))
        else:
            stations = _read(path, parameters, workload)
    stations = _report_far(stations, parameters.drop_far).with_fixed_sites(parameters)
    return replace(stations, notes=(*text.notes("encoding"), *stations.notes))


def _read(
    path: Path, parameters: StationParameters, workload: Workload, has_distances: bool = False
) -> Stations:
    loads = workload.columns if parameters.workload is None else (parameters.workload,)
    named = [Column(name) for name in (*loads, *_ID_NAMES)]
    source = open_sites(path, [START, END, *named], parameters.unit)
    header = source.header
    present = header.matches([START, END])
    unplaced = has_distances and not header.matches(POSITION_COLUMNS)
    positions = () if unplaced else position_columns(path, header)
    load = _first_present(header, loads)
    if parameters.workload is not None and not load and header.names:
        raise InputError(
            f"{path}: workload = {parameters.workload!r:.80} names no column. "
            f"{suggest(parameters.workload, header.names[:20])}"
        )
    times = (START.name in present) + (END.name in present)
    if parameters.workload is None and times > bool(load):
        ids = _id_column(header, _STATION_NAMES, has_distances)
        table = read_table(source, [*positions, START, END, USER, *ids])
        stations = _from_sessions(with_unit(table, parameters.unit), workload)
    else:
        columns = [*positions, *_id_column(header, _ID_NAMES, has_distances)]
        if load and load[0] in header.matches(columns).values():
            raise InputError(f"{path}: '{load[0]}' holds ids or positions. Set another workload.")
        columns += [Column("workload column", "number", load)] if load else []
        stations = _from_table(with_unit(read_table(source, columns), parameters.unit))
    if len(stations) > MAX_STATIONS:
        raise InputError(
            f"{path}: {len(stations):,} stations are more than the limit of {MAX_STATIONS:,}. "
            "Split the area."
        )
    return stations


def _first_present(header: Header, names: Sequence[str]) -> list[str]:
    """Return the header, if any, of the first of these names that the table has."""
    return [found for name in names for found in header.matches([Column(name)]).values()][:1]


def _id_column(header: Header, names: Sequence[str], required: bool) -> list[Column]:
    found = _first_present(header, names)
    if required and not found:
        return [Column(names[0], "text")]  # Reading it fails with the usual advice.
    return [Column("id column", "text", found)] if found else []


def _from_table(table: Table) -> Stations:
    positions, notes = read_positions(table), _unit_notes(table)
    table.require(
        ~np.isnan(positions.sum(axis=1)),
        None,
        "the position is empty. Fill it in, or drop the row.",
    )
    if (load := "workload column") in table:
        workloads = table[load]
        valid = (workloads >= 0) & (workloads <= MAX_WORKLOAD)
        table.require(valid, load, "is not a workload. Give a number from 0 to 1e15.")
        notes.append(f"Workloads are the column '{table.headers[load]}'.")
    else:
        workloads = np.ones(len(table))
        notes.append(
            "No workload column was found, so all stations have an equal workload of 1. "
            "Name a column with workload=NAME."
        )
        notes += table.unread_notes()
    facts = np.column_stack([positions, workloads])
    if "id column" in table:
        if table["id column"][-1].casefold() in ("total", "sum", "grand total"):
            raise table.error(len(table) - 1, "id column", "marks a row of totals. Remove it.")
        ids, first, _ = _identify(table, np.arange(len(table)), facts)
    else:
        first = _distinct(*facts.T)[0]
        ids = tuple(first.tolist())
        notes.append("No id column was found, so stations are numbered by row, from 0.")
    if repeats := len(table) - len(first):
        notes.append(f"Rows that repeat an earlier station, and count once: {repeats:,}.")
    return Stations(ids, positions[first], workloads[first], _in_degrees(table), tuple(notes))


def _from_sessions(table: Table, workload: Workload) -> Stations:
    check_times(table)
    positions, notes = read_positions(table), _unit_notes(table)
    placed = ~np.isnan(positions).any(axis=1)
    if not placed.any():
        raise table.error(0, None, "no session has a position. Fill the positions in.")
    if not placed.all():
        notes.append(
            f"Sessions that have no position, and are left out: {np.count_nonzero(~placed):,}. "
            f"The first is at {table.where(int(placed.argmin()))}."
        )
    rows, positions = np.flatnonzero(placed), positions[placed]
    if "id column" in table:
        ids, first, station = _identify(table, rows, positions)
    else:
        first, station = _distinct(*positions.T)
        ids = tuple("/".join(map(repr, place)) for place in positions[first].tolist())
    start, end = table[START.name][rows], table[END.name][rows]
    # Without a user, two equal records may well be two people.
    users = table[USER.name][rows] if USER.name in table else np.full(len(rows), "")
    owner = np.where(users == "", -1 - rows, _codes(users))
    kept = _distinct(station, start, end, owner)[0]
    if repeats := len(rows) - len(kept):
        notes.append(f"Records that repeat a user's session, and count once: {repeats:,}.")
    if table.time_forms.get(START.name) == "number" and START.name not in table.units:
        notes.append("Start and end times are plain numbers, and are read as seconds.")
    notes.append(
        f"Workloads are {workload.meaning}, from {len(kept):,} session records at "
        f"{len(ids):,} stations."
    )
    workloads = workload.of_sessions(Sessions(station[kept], start[kept], end[kept]))
    return Stations(ids, positions[first], workloads, _in_degrees(table), tuple(notes))


def _in_degrees(table: Table) -> bool:
    return "x" not in table and ("latitude" in table or PAIR.name in table)


def _unit_notes(table: Table) -> list[str]:
    if "x" not in table or "x" in table.units:
        return list(table.notes)
    advice = "x and y are read as metres. If they are degrees, name them longitude and latitude."
    return [*table.notes, advice]


def _codes(values: NDArray[Any]) -> Ints:
    """Number the distinct values in their sorted order."""
    listed = values.tolist()
    code = {value: number for number, value in enumerate(sorted(set(listed)))}
    return np.array([code[value] for value in listed], np.int64)


def _distinct(*keys: NDArray[Any]) -> tuple[Ints, Ints]:
    """Sort rows by these keys; return the first row of each kind, and each row's kind."""
    order = np.lexsort(keys[::-1])
    changes = np.any([key[order][1:] != key[order][:-1] for key in keys], axis=0)
    opens = np.concatenate([[True], changes])
    kind = np.empty_like(order)
    kind[order] = np.cumsum(opens) - 1
    return order[opens], kind


def _identify(table: Table, rows: Ints, facts: Floats) -> tuple[tuple[int | str, ...], Ints, Ints]:
    """Group `rows` by id, and check that the rows of a station agree in their `facts`.

    Ids are numbers if all are plain whole numbers, and otherwise all stay text.
    """
    ids = table["id column"][rows]
    if all(re.fullmatch(r"0|-?[1-9][0-9]{0,14}", text) for text in set(ids)):
        ids = ids.astype(np.int64)
    first, station = _distinct(_codes(ids))
    differs = (facts != facts[first[station]]).any(axis=1)
    if differs.any():
        row = int(differs.argmax())
        earlier = table.lines[rows[first[station[row]]]]
        problem = f"has other values at {table.row_word} {earlier}. Give each station its own id."
        raise table.error(rows[row], "id column", problem)
    return tuple(ids[first].tolist()), first, station


def _report_far(stations: Stations, drop: bool) -> Stations:
    far = stations.far_from_the_rest()
    if not far.any():
        return stations
    outliers, rest = np.flatnonzero(far), np.flatnonzero(~far)
    gap = stations.distance_km(outliers, stations.nearest(1, rest)[outliers, 0])
    shown = ", ".join(str(stations.ids[each]) for each in outliers[np.argsort(-gap)[:10]])
    fate = "left out" if drop else "kept, and can sway every figure; drop_far=true leaves them out"
    note = (
        f"Stations far from the rest: {len(outliers):,}, up to {gap.max():,.4g} km away "
        f"({shown}{', ...' if len(outliers) > 10 else ''}). They are {fate}."
    )
    return replace(stations.subset(rest) if drop else stations, notes=(*stations.notes, note))
