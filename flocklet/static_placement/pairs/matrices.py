"""A number for each device, or each cloudlet, at each candidate point."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress
from pathlib import Path

import numpy as np

from flocklet.files.header import is_value
from flocklet.files.table import Column, Table, peek_header, read_table
from flocklet.runtime.arrays import Floats, Ints
from flocklet.runtime.errors import InputError
from flocklet.static_placement.amounts import amounts
from flocklet.static_placement.fixed_sites import Id
from flocklet.static_placement.pairs.pair_list import read_by_content

POINT_IDS = ("point", "point id", "site", "site id", "candidate", "candidate id")


def read_pairs(
    path: Path,
    value: Column,
    owner: Column,
    owners: Sequence[Id],
    points: Sequence[Id],
    notes: list[str],
    missing: float = np.nan,
) -> Floats:
    """Return (owners, points) values from a list of pairs or a matrix, with or without labels.

    A pair that a list leaves out has the value `missing`. By default it is an error.
    """
    point = Column("point", "text", POINT_IDS)
    header = peek_header(path, [owner, point, value])
    matrix = np.full((len(owners), len(points)), np.nan)
    # A header whose point ids are numbers looks like a row of data, but for its first cell.
    numbered = not header.names and not all(map(is_value, header.first_row[:1]))
    if not header.names and not numbered:
        table = _read_wide(path, [], header.width)
        values = amounts(table, list(table.columns))
        if values.shape != matrix.shape:
            raise InputError(
                f"{path}: it has {len(values)} rows of {header.width} numbers. Give a row for each "
                f"{owner.name} ({len(owners)}) and a column for each point ({len(points)})."
            )
        return values
    named = header.matches([owner, point, value])
    if "point" in named or (header.names and not set(header.names) & set(map(str, points))):
        if len(named) == 3:
            table = read_table(path, [owner, point, value])
        else:
            table = read_by_content(path, header, value, {owner.name: owners, "point": points})
            roles = ", ".join(
                f"{name} is {written!r:.40}" for name, written in table.headers.items()
            )
            notes.append(f"{path.name} is read as a list of pairs, in which {roles}.")
        cells = _indices(table, owner.name, owners), _indices(table, "point", points)
        _refuse_repeats(table, cells[0] * len(points) + cells[1])
        matrix[:] = missing
        matrix[cells] = amounts(table, [value.name])[:, 0]
    else:
        labels = (header.names or header.first_row)[1:]
        columns = _columns(path, labels, points)
        # With text among its ids such a header cannot be read as data, so it is found by them.
        mixed = numbered and not all(map(is_value, labels))
        numbered = numbered and not mixed
        leading = [replace(owner, allow_empty=True)]
        table = _read_wide(path, leading, header.width, labels if mixed else ())
        body = {name: column[numbered:] for name, column in table.columns.items()}
        table = replace(table, columns=body, lines=table.lines[numbered:])
        rows = _indices(table, owner.name, owners)
        _refuse_repeats(table, rows)
        for column, name in zip(columns, list(body)[1:], strict=True):
            matrix[rows, column] = amounts(table, [name])[:, 0]
    for row, column in np.argwhere(np.isnan(matrix))[:1]:
        raise InputError(
            f"{path}: there is no {value.name} for {owner.name} {owners[row]!r:.80} at point "
            f"{points[column]!r:.80}. Give one for every pair."
        )
    return matrix


def _read_wide(path: Path, leading: list[Column], width: int, labels: Sequence[str] = ()) -> Table:
    places = enumerate(range(len(leading), max(width, 1)))
    numbers = [Column(f"no. {place + 1}", synonyms=labels[at : at + 1]) for at, place in places]
    return read_table(path, leading + numbers, names=[each.name for each in leading + numbers])


def _indices(table: Table, column: str, ids: Sequence[Id]) -> Ints:
    known = {str(each): index for index, each in enumerate(ids)}
    indices = np.array([known.get(text, -1) for text in table[column]], dtype=np.int64)
    table.require(indices >= 0, column, f"is not in the table of {column}s. Correct the id.")
    return indices


def _columns(path: Path, labels: Sequence[str], points: Sequence[Id]) -> Ints:
    unused = {str(each): index for index, each in enumerate(points)}
    columns = np.array([unused.pop(label, -1) for label in labels], dtype=np.int64)
    if wrong := list(compress(labels, columns < 0)):
        raise InputError(
            f"{path}: the header's {wrong[0]!r:.80} is no point's id, or is there "
            "twice. After a first column of ids, head each column with a point's id."
        )
    return columns


def _refuse_repeats(table: Table, keys: Ints) -> None:
    firsts = np.unique(keys, return_index=True)[1]
    new = np.isin(np.arange(len(keys)), firsts)
    table.require(new, None, "an earlier row has the same ids. Keep one of the two.")
