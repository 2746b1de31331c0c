"""A list of lists in flat arrays."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flocklet.runtime.arrays import Ints
from flocklet.runtime.compiled import kernel


class Ragged(NamedTuple):
    """List number i is ``items[first[i]:last[i]]``. The lists may lie in any order."""

    first: Ints
    last: Ints
    items: NDArray[Any]

    def row(self, number: int) -> NDArray[Any]:
        """Return one list."""
        return self.items[self.first[number] : self.last[number]]

    def sizes(self) -> Ints:
        """Return the length of each list."""
        return self.last - self.first

    def joined(self, numbers: Ints) -> NDArray[Any]:
        """Return the chosen lists end to end."""
        return _join(self.first[numbers], self.last[numbers], self.items)

    def scattered(self, numbers: Ints, count: int) -> "Ragged":
        """Return `count` lists, with these at `numbers` and the others empty."""
        first, last = np.zeros(count, np.int64), np.zeros(count, np.int64)
        first[numbers], last[numbers] = self.first, self.last
        return Ragged(first, last, self.items)

    def replaced(self, numbers: Ints, sizes: Ints, items: NDArray[Any]) -> "Ragged":
        """Return a copy whose lists at `numbers` are consecutive stretches of `items`."""
        first, last = self.first.copy(), self.last.copy()
        last[numbers] = len(self.items) + np.cumsum(sizes)
        first[numbers] = last[numbers] - sizes
        return Ragged(first, last, np.concatenate([self.items, items]))


def ragged_bytes(rows: Sequence[bytes]) -> Ragged:
    """Hold each byte string as a list."""
    sizes = np.array([len(row) for row in rows], np.int64)
    last = np.cumsum(sizes)
    return Ragged(last - sizes, last, np.frombuffer(bytearray(b"".join(rows)), np.uint8))


@kernel
def _join(first: Ints, last: Ints, items: NDArray[Any]) -> NDArray[Any]:
    size = 0
    for row in range(len(first)):
        size += last[row] - first[row]
    joined = np.empty(size, items.dtype)
    size = 0
    for row in range(len(first)):
        for item in range(first[row], last[row]):
            joined[size] = items[item]
            size += 1
    return joined
