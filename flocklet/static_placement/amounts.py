"""Demands, capacities, costs and the like, as a table gives them."""

from collections.abc import Sequence

import numpy as np

from flocklet.files.table import Table
from flocklet.runtime.arrays import Floats

LARGEST = 1e12


def amounts(table: Table, names: Sequence[str]) -> Floats:
    """Return (rows, names) numbers that are not negative."""
    for name in names:
        valid = (table[name] >= 0) & (table[name] <= LARGEST)
        table.require(valid, name, f"is out of range. Give a number from 0 to {LARGEST:g}.")
    return np.column_stack([table[name] for name in names]).astype(np.float64)
