"""Which column of a table tells devices apart, and which only counts rows."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from flocklet.arrays import Floats, Ints
from flocklet.errors import InputError
from flocklet.files.columns import header_key
from flocklet.files.table import Table
from flocklet.mobility.formats.table_names import OTHER_IDS

FEWEST_ROWS = 4
"""Fewer rows with an id each may well be that many devices."""


def device_column(
    table: Table, names: Sequence[str], time: Floats, *, in_folder: bool
) -> str | None:
    """Choose among the id columns with these `names`. None means that the file is one device."""
    counters = [name for name in names if _counts_rows(table[name], time, alone=len(names) == 1)]
    rest = [name for name in names if name not in counters]
    if not rest and not in_folder:
        raise InputError(
            f"{table.source}: column '{table.headers[names[0]]}' differs in every row, so it seems "
            "to count rows, not devices. Name the column of devices, as in "
            "--set trace.columns=id=NAME, or use --set trace.columns=id=_ for a single device."
        )
    return first_choice(table, rest)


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
    numbered = (keys.setdefault(label, len(keys)) for label in ids[starts])
    numbers = np.fromiter(numbered, np.int64, len(starts))
    return np.repeat(numbers, np.diff(starts, append=len(ids))), list(keys)


def _counts_rows(ids: Any, time: Floats, *, alone: bool) -> bool:
    """Whether no id comes twice or, beside other ids, they count up along each track."""
    if alone and (len(ids) < FEWEST_ROWS or np.mean(time == time[-1]) > 0.5):
        return False
    top = ids[:1000]
    if len(set(top)) == len(top) and len(set(ids)) == len(ids):
        return True
    if alone or not all(text.isdecimal() and len(text) < 16 for text in top):
        return False
    # Devices that report in turn count up too, but their times go on when the ids start again.
    steps, later = np.diff(top.astype(np.int64)), np.diff(time[:1000]) > 0
    return bool(np.mean((steps == 1) & later) > 0.7 and not later[steps != 1].all())
