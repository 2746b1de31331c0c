"""Devices as a policy written in plain Python sees them."""

from dataclasses import dataclass

import numpy as np

from flocklet.runtime.arrays import Bools, Floats, Ints
from flocklet.world.grid import Cell
from flocklet.world.records import NOBODY, Records, cells_of
from flocklet.world.rules import Rules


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
        return Devices(*[column[which] for column in vars(self).values()])

    def _take(self, rows: Ints) -> "Devices":
        """Select rows by number, which numpy does several times faster than by any index."""
        return Devices(*[np.asarray(column).take(rows, 0) for column in vars(self).values()])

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


def list_devices(records: Records, slot: int, rules: Rules) -> Devices:
    """Copy records, so that nothing a function does to them reaches the world."""
    ids, demand, served_by = (records[f].astype(np.int64) for f in ("id", "demand", "served_by"))
    priority = rules.priorities.of(slot, ids) if rules.priorities else np.zeros(len(ids), np.bool_)
    return Devices(ids, cells_of(records), demand, served_by, priority)
