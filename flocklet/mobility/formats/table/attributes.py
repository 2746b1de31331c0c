"""The ``demand``, ``priority`` and ``group`` columns of a trace table."""

from collections.abc import Sequence

import numpy as np

from flocklet.files.table import Table
from flocklet.mobility.legs import Attributes
from flocklet.runtime.arrays import Bools, Ints

MAX_DEMAND = 10**9
_PRIORITIES = {
    **dict.fromkeys(("1", "1.0", "1,0", "true", "yes", "high"), 1),
    **dict.fromkeys(("0", "0.0", "0,0", "false", "no", "low", "normal", ""), 0),
}


def read_attributes(table: Table, absent: Bools) -> tuple[Attributes, tuple[str, ...]]:
    """Return the columns that the table has, and a note if its priorities cannot be used.

    Other tools write levels under that name, with 1 as the highest or as the lowest.
    """
    attributes = {"demand": _demand(table, absent)} if "demand" in table else {}
    if "priority" not in table:
        return attributes, ()
    words, rows = np.unique(table["priority"].astype(str), return_inverse=True)
    flags = np.array([_PRIORITIES.get(word.lower(), -1) for word in words])[rows]
    if (flags >= 0).all():
        return {**attributes, "priority": flags}, ()
    advice = "is not 0 or 1, so the column is not used. Write 1 for priority devices, else 0."
    return attributes, (str(table.error(int(flags.argmin()), "priority", advice)),)


def read_groups(
    table: Table, device: Ints, labels: Sequence[str]
) -> tuple[dict[str, str], tuple[str, ...]]:
    """Return the first group that is written for each device's id, and a note if it changes."""
    if "group" not in table:
        return {}, ()
    written = np.flatnonzero(table["group"] != "")
    names, owners = table["group"][written], device[written]
    devices, firsts, place = np.unique(owners, return_index=True, return_inverse=True)
    groups = {labels[each]: str(name) for each, name in zip(devices, names[firsts], strict=True)}
    if not len(changes := written[names != names[firsts][place]]):
        return groups, ()
    advice = "is a second group for its device. Each device counts under its first group."
    return groups, (str(table.error(int(changes[0]), "group", advice)),)


def require_filled(table: Table, column: str, absent: Bools) -> None:
    """Raise `InputError` if a column of numbers is empty in a row with a position."""
    table.require(absent | ~np.isnan(table[column]), None, is_empty(table, column))


def is_empty(table: Table, column: str) -> str:
    """Return the message about an empty cell."""
    return f"column '{table.headers[column]}' is empty. Fill it or remove the row."


def _demand(table: Table, absent: Bools) -> Ints:
    require_filled(table, "demand", absent)
    demand = np.where(absent, 0, table["demand"])
    whole = (demand == np.floor(demand)) & (demand >= 0) & (demand <= MAX_DEMAND)
    table.require(whole, "demand", f"is not a whole number from 0 to {MAX_DEMAND:,}. Correct it.")
    return demand.astype(np.int64)
