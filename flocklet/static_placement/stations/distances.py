"""Distances between stations that a table gives: a list of pairs or of links, or a matrix."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy.sparse.csgraph import csgraph_from_dense, shortest_path

from flocklet.files.header import is_value
from flocklet.files.table import Column, Table, peek_header, read_table
from flocklet.runtime.arrays import Floats, Ints
from flocklet.runtime.errors import InputError
from flocklet.static_placement.fixed_sites import Id
from flocklet.static_placement.pairs.matrices import read_pairs
from flocklet.static_placement.stations.positions import FARTHEST_METRES

MAX_STATIONS = 4000
"""Distances are held for all pairs."""

FROM = Column("from", "text", ("source", "origin", "origin id", "input id", "station"))
TO = Column("to", "text", ("target", "destination", "destination id", "target id", "site"))
DISTANCE = Column("distance", "length", ("length", "dist", "total length"))


def read_distances(path: Path, ids: Sequence[Id], notes: list[str]) -> Floats:
    """Return the kilometres from each station (row) to each site (column), and add to `notes`."""
    if len(ids) > MAX_STATIONS:
        raise InputError(
            f"{path}: a table of distances may have {MAX_STATIONS:,} stations, and there are "
            f"{len(ids):,}. Give positions instead, or split the area."
        )
    header = peek_header(path, [FROM, TO, DISTANCE])
    top = header.names or header.first_row
    if len(header.matches([FROM, TO, DISTANCE])) > 1:
        table = read_table(path, [FROM, TO, DISTANCE])
        metres, has_unit = _from_list(table, ids, notes), DISTANCE.name in table.units
    elif set(top[1:]) & set(map(str, ids)) and not is_value(top[0]):
        metres, has_unit = _from_matrix(path, ids, notes), False
    else:
        raise InputError(
            f"{path}: this is no table of distances. Give the columns from, to and distance, or a "
            "matrix with the stations' ids in its first row and its first column."
        )
    notes.append(f"Distances are those of {path.name}{'' if has_unit else ', read as metres'}.")
    return metres / 1000


def _from_matrix(path: Path, ids: Sequence[Id], notes: list[str]) -> Floats:
    metres = read_pairs(path, Column("distance"), Column("station", "text"), ids, ids, notes)
    for station in np.flatnonzero(metres.diagonal())[:1]:
        raise InputError(
            f"{path}: the distance from {ids[station]!r:.80} to itself is not 0. Correct it."
        )
    return metres


def _from_list(table: Table, ids: Sequence[Id], notes: list[str]) -> Floats:
    """Fill a missing pair from its other direction, or else from the shortest chain of pairs."""
    starts, ends = (_positions(table, column.name, ids) for column in (FROM, TO))
    given = table[DISTANCE.name]
    valid = (given >= 0) & (given <= FARTHEST_METRES)
    table.require(valid, DISTANCE.name, "is not a distance. Give one from 0 to a million km.")
    itself = "is from a station to itself. Write 0, or drop the row."
    table.require((starts != ends) | (given == 0), DISTANCE.name, itself)
    metres = np.full((len(ids), len(ids)), np.inf)
    first = np.unique(starts * len(ids) + ends, return_index=True)[1]
    metres[starts[first], ends[first]] = given[first]
    twice = "differs from an earlier row of the same pair. Keep one of the two."
    table.require(metres[starts, ends] == given, DISTANCE.name, twice)
    np.fill_diagonal(metres, 0)
    metres = np.where(np.isinf(metres), metres.T, metres)
    if (missing := np.isinf(metres)).any():
        rows = np.flatnonzero(missing.any(axis=1))
        routes = shortest_path(csgraph_from_dense(metres, null_value=np.inf), indices=rows)
        metres[rows] = np.where(missing[rows], routes, metres[rows])
        notes.append(
            "Pairs of stations that are not listed, and take the shortest route along those that "
            f"are: {np.count_nonzero(missing) // 2:,}."
        )
    for start, end in np.argwhere(np.isinf(metres))[:1]:
        raise InputError(
            f"{table.source}: no listed pairs lead from {ids[start]!r:.80} to {ids[end]!r:.80}. "
            "Add their distance."
        )
    return metres


def _positions(table: Table, column: str, ids: Sequence[Id]) -> Ints:
    position = {str(name): index for index, name in enumerate(ids)}
    found = np.array([position.get(name, -1) for name in table[column]], np.int64)
    table.require(found >= 0, column, "is not in the table of stations. Correct the id.")
    return found
