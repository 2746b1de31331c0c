"""How often each device has been present and served, and how much it has asked for."""

from typing import Any

import numpy as np

from flocklet.runtime.arrays import Floats, Ints
from flocklet.runtime.compiled import inline_kernel, kernel
from flocklet.world.records import NOBODY, Records
from flocklet.world.slot import Association

_COUNTS = np.dtype([("present", "<i4"), ("served", "<i4"), ("demand", "<i8")])


class ServiceCounts:
    """A row for each device number. The numbers that it is given must ascend."""

    def __init__(self) -> None:
        self._counts = np.zeros(0, _COUNTS)

    def add(self, ids: Ints, demand: Ints, cloudlets: Ints | Association) -> None:
        """Count a slot in which these devices had these cloudlets."""
        _add(self.table_for(ids), ids, demand, cloudlets)

    def shares(self, first: int | None = None, stop: int | None = None) -> Floats:
        """Return slots served ÷ slots present, for the numbers in a range that have appeared."""
        present, served = (self._counts[name][first:stop] for name in ("present", "served"))
        return np.asarray(served[present > 0] / present[present > 0])

    def table_for(self, ids: Ints) -> Records:
        """Return all the rows for a kernel to read, with room for these numbers."""
        if len(ids) and (last := int(ids[-1])) >= len(self._counts):
            more = np.zeros(last + last // 8 + 1 - len(self._counts), _COUNTS)
            self._counts = np.concatenate([self._counts, more], dtype=_COUNTS)
        return self._counts


@inline_kernel
def share_unserved(counts: Any) -> Any:
    """Return 1 − (slots served + ½) ÷ (slots present + 1) of one row. A newcomer has ½."""
    return 1 - (counts.served + 0.5) / (counts.present + 1)


@kernel
def _add(table: Records, ids: Ints, demand: Ints, cloudlets: Ints | Association) -> None:
    for row in range(len(ids)):
        counts = table[ids[row]]
        counts.present += 1
        counts.served += cloudlets[row] != NOBODY
        counts.demand += demand[row]
