"""The three tables of an instance: devices, candidate points and cloudlets.

A table with no header is in the layout of Bhatta and Mashayekhy's New York instances.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from flocklet.files.columns import header_key
from flocklet.files.table import Column, Table, peek_header, read_table
from flocklet.runtime.errors import InputError
from flocklet.static_placement.cloudlets.instance import Id
from flocklet.static_placement.pairs.matrices import POINT_IDS
from flocklet.static_placement.stations.positions import (
    METRES,
    POSITION_COLUMNS,
    position_columns,
)
from flocklet.static_placement.stations.site_tables import Unit, open_sites


def _resource(name: str, *synonyms: str) -> Column:
    words = (name, *synonyms)
    qualified = [f"{word} {role}" for word in words for role in ("demand", "capacity")]
    return Column(name, "number", (*synonyms, *qualified), required=False)


RESOURCES = (
    _resource("processor", "cpu", "processing", "cores"),
    _resource("memory", "ram", "mem"),
    _resource("storage", "disk"),
)
DEMAND = Column("demand", "number", ("load", "workload"), required=False)
_COSTS = [f"{word} cost" for word in ("site", "unit", "setup", "placement", "deployment")]
COST = Column("cost", "number", ("price", "rent", "unit price", *_COSTS), required=False)

DEVICE_IDS = ("device", "device id", "user", "user id")
CLOUDLET_IDS = ("cloudlet", "cloudlet id")

_NAMES = ("name", "label", "device name", "point name", "site name")
_COUNTS = ("quantity", "available", "stock", "qty", "number available")
_TOTALS = ("total", "totals", "grandtotal", "subtotal", "sum")
_AUTHORS_RESOURCES = [column.name for column in RESOURCES]


def read_devices(path: Path, located: bool, unit: Unit) -> Table:
    """Read ids, demands and positions, which are optional unless `located`."""
    columns = [Column("id", "text", DEVICE_IDS, required=False), DEMAND, *RESOURCES]
    return _read_places(path, columns, ["id", *_AUTHORS_RESOURCES, "x", "y"], located, unit)


def read_points(path: Path, located: bool, unit: Unit) -> Table:
    """Read ids, the cost of each site and positions, which are optional unless `located`."""
    columns = [Column("id", "text", POINT_IDS, required=False), COST]
    return _read_places(path, columns, ["id", "x", "y"], located, unit)


def read_cloudlets(path: Path, resources: Sequence[str], located: bool) -> Table:
    """Read cloudlets or their types, with a capacity for each resource that devices demand.

    The radius is optional unless `located`.
    """
    known = {column.name: column for column in RESOURCES} | {"demand": Column("capacity")}
    columns = [
        *(replace(known[name], required=True) for name in resources),
        Column("radius", "length", ("range", "coverage radius", "reach"), required=located),
        Column("id", "text", CLOUDLET_IDS, required=False),
        Column("type", "text", ("cloudlet type", "kind", "name"), required=False),
        Column("count", "integer", _COUNTS, required=False),
        COST,
    ]
    header = peek_header(path, columns)
    authors = ["id", *_AUTHORS_RESOURCES, "radius", "type"][: max(header.width, 5)]
    return _without_totals(read_table(path, columns, names=None if header.names else authors))


def _read_places(
    path: Path, columns: list[Column], authors: list[str], located: bool, unit: Unit
) -> Table:
    source = open_sites(path, columns, unit)
    header = source.header
    axes: Sequence[Column] = METRES
    if header.names and not located and not header.matches(POSITION_COLUMNS):
        axes = ()
    elif header.names:
        try:
            axes = position_columns(path, header)
        except InputError as error:
            raise InputError(f"{error} Or add distances.csv to the folder.") from None
    positions = [replace(column, allow_empty=False) for column in axes]
    if "id" not in header.matches(columns):
        columns = [replace(c, synonyms=_NAMES) if c.name == "id" else c for c in columns]
    names = None if header.names else authors
    return _without_totals(read_table(source, [*positions, *columns], names=names))


def _without_totals(table: Table) -> Table:
    """Refuse a spreadsheet's row of sums, which would pass for one huge cloudlet or device."""
    for column in ("id", "type"):
        if column in table:
            sums = np.isin([header_key(text) for text in table[column]], _TOTALS)
            table.require(~sums, column, "looks like a row of sums. Remove it, or rename it.")
    return table


def has_positions(table: Table) -> bool:
    """Tell whether a table says where its rows are."""
    return any(column.name in table for column in POSITION_COLUMNS)


def ids_of(table: Table, column: str = "id") -> list[Id]:
    """Return distinct ids: numbers if all are plain whole numbers, and row numbers if none."""
    if column not in table:
        return list(range(1, len(table) + 1))
    texts = table[column].tolist()
    first: dict[str, int] = {}
    for row, text in enumerate(texts):
        if (earlier := first.setdefault(text, row)) != row:
            where = f"{table.row_word} {table.lines[earlier]}"
            raise table.error(row, column, f"is also at {where}. Give each row its own.")
    plain = all(re.fullmatch(r"0|-?[1-9][0-9]{0,14}", text) for text in texts)
    return [int(text) if plain else text for text in texts]
