"""Devices as a policy written in plain Python sees them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flocklet.runtime.arrays import Bools, Floats, Ints
from flocklet.runtime.compiled import kernel
from flocklet.world.grid import Cell
from flocklet.world.records import NOBODY, Records
from flocklet.world.rules import Rules
from flocklet.world.spatial_index import Rows

_COLUMNS = ("ids", "cells", "demand", "served_by", "priority")
_MOST_BYTES_A_ROW = 7 * 8
"""Three numbers for the cell, and one for each other column."""


@dataclass(frozen=True, eq=False)
class Devices:
    """Some devices, in the order of their numbers. An empty list is false."""

    ids: Ints
    cells: Ints
    """(n, 3)"""
    demand: Ints
    served_by: Ints
    """The cloudlet that served each in the last slot that has been played, or −1."""
    priority: Bools = None  # type: ignore[assignment]
    """Whether each associates before the others. Left out, none does."""

    def __post_init__(self) -> None:
        if self.priority is None:
            object.__setattr__(self, "priority", np.zeros(len(self.ids), np.bool_))

    def __len__(self) -> int:
        return len(self.ids)

    def __getitem__(self, which: Bools | Ints | slice) -> "Devices":
        return Devices(*[getattr(self, name)[which] for name in _COLUMNS])

    def _take(self, rows: Ints | Rows) -> "Devices":
        """Select rows by number, which numpy does several times faster than by any index."""
        return Devices(*[np.asarray(getattr(self, name)).take(rows, 0) for name in _COLUMNS])

    def unserved(self) -> "Devices":
        """Return those that no cloudlet served in the last slot, newcomers included."""
        return self._take((self.served_by == NOBODY).nonzero()[0])

    def within(self, cell: Cell, radius: float) -> "Devices":
        """Return those within `radius` cells of `cell`."""
        return self[((self.cells - cell) ** 2).sum(axis=1) <= radius**2]

    def centre(self) -> Floats:
        """Return the demand-weighted mean of their cells, or the plain mean if none has demand."""
        if not len(self):
            raise ValueError("an empty list of devices has no centre; test it with `if` first")
        if total := self.demand.sum():
            return np.asarray(self.demand @ self.cells / total)
        return np.asarray(self.cells.mean(axis=0))


def _column(name: str) -> Any:
    return cached_property(lambda self: self._copy(name))


class LazyDevices(Devices):
    """Many rows of a list, of which only the columns that are read get copied."""

    _table: Devices
    _rows: Rows
    _free: NDArray[np.uint8]
    """Room for the columns that have not been read. It takes no memory until it is written to."""
    ids, cells, demand, served_by, priority = map(_column, _COLUMNS)

    def __len__(self) -> int:
        return len(self.demand)

    def __reduce__(self) -> tuple[Any, ...]:
        return Devices, tuple(getattr(self, name) for name in _COLUMNS)

    def _copy(self, name: str) -> NDArray[Any]:
        column, rows = getattr(self._table, name), self._rows
        taken = np.ndarray((len(rows), *column.shape[1:]), column.dtype, self._free)
        vars(self)["_free"] = self._free[-(-taken.nbytes // 8) * 8 :]
        (_copy_cells if column.ndim == 2 else _copy_values)(column, rows, taken)
        return taken


def selected(table: Devices, rows: Rows) -> Devices:
    """Return these rows of the list.

    The columns share one allocation. The C library keeps such a block from slot to slot, whereas it
    returns several smaller ones to the system, and getting them back doubles the time of a slot.
    """
    devices = object.__new__(LazyDevices)  # Its __init__ would ask for every column.
    free = np.empty(len(rows) * _MOST_BYTES_A_ROW, np.uint8)
    vars(devices).update(_table=table, _rows=rows, _free=free)
    return devices


@kernel
def _copy_values(column: NDArray[Any], rows: Rows, taken: NDArray[Any]) -> None:
    for entry in range(len(rows)):
        taken[entry] = column[rows[entry]]


@kernel
def _copy_cells(cells: Ints, rows: Rows, taken: Ints) -> None:
    for entry in range(len(rows)):
        for axis in range(3):
            taken[entry, axis] = cells[rows[entry], axis]


def list_devices(records: Records, slot: int, rules: Rules) -> Devices:
    """Copy records, so that nothing a function does to them reaches the world."""
    ids, cells, demand, served_by = _columns_of(records)
    priority = rules.priorities.of(slot, ids) if rules.priorities else np.zeros(len(ids), np.bool_)
    return Devices(ids, cells, demand, served_by, priority)


@kernel
def _columns_of(records: Records) -> tuple[Ints, Ints, Ints, Ints]:
    ids, cells = np.empty(len(records), np.int64), np.empty((len(records), 3), np.int64)
    demand, served_by = np.empty_like(ids), np.empty_like(ids)
    for row in range(len(records)):
        device = records[row]
        ids[row], demand[row], served_by[row] = device.id, device.demand, device.served_by
        cells[row, 0], cells[row, 1], cells[row, 2] = device.x, device.y, device.z
    return ids, cells, demand, served_by
