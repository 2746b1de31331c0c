"""Which column of a table tells devices apart, and which only counts rows."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from flocklet.files.columns import header_key
from flocklet.files.table import Table
from flocklet.mobility.formats.table.names import OTHER_IDS
from flocklet.runtime.arrays import Floats, Ints
from flocklet.runtime.errors import InputError

FEWEST_ROWS = 4
"""Fewer rows with an id each may well be that many devices."""


def without_counters(table: Table, names: Sequence[str], time: Floats | None) -> list[str]:
    """Leave out the id columns that count the rows of the table, or those of each track."""
    at_one_time = time is not None and np.mean(time == time[-1]) > 0.5
    if len(names) == 1 and (len(table) < FEWEST_ROWS or at_one_time):
        return list(names)
    rest = [name for name in names if not _all_differ(table[name])]
    if len(rest) > 1 and (bare := [name for name in rest if header_key(name) == "id"]):
        others = [name for name in rest if name not in bare]
        if any(_all_differ(table[bare[0]], table[other]) for other in others):
            return others
    return rest


def counter_error(table: Table, name: str) -> InputError:
    """Return the error for a table whose only id counts its rows."""
    return InputError(
        f"{table.source}: column '{table.headers[name]}' differs in every row, so it seems to "
        "count rows, not devices. Name the column of devices, as in --set trace.columns=id=NAME, "
        "or use --set trace.columns=id=_ for a single device."
    )


def first_choice(table: Table, names: Sequence[str]) -> str | None:
    """Prefer an id of a device to one of a track. Two ids of devices are an `InputError`."""
    tracks = set(map(header_key, OTHER_IDS))
    usual = [name for name in names if header_key(name) not in tracks]
    if len(usual) > 1:
        first, second = (table.headers[name] for name in usual[:2])
        raise InputError(
            f"{table.source}: both {first!r:.60} and {second!r:.60} could be 'device'. "
            f"Say which, as in --set 'trace.columns=id={second:.60}'."
        )
    return next(iter(usual or names), None)


def number_devices(ids: Any) -> tuple[Ints, list[str]]:
    """Return a number for each row's id, and the ids in order of appearance."""
    starts = np.flatnonzero(np.append(True, ids[1:] != ids[:-1]))
    keys: dict[str, int] = {}
    numbered = (keys.setdefault(str(label), len(keys)) for label in ids[starts])
    numbers = np.fromiter(numbered, np.int64, len(starts))
    return np.repeat(numbers, np.diff(starts, append=len(ids))), list(keys)


def _all_differ(*columns: Any) -> bool:
    seen = set()
    for row in zip(*columns, strict=True):
        if row in seen:
            return False
        seen.add(row)
    return True
