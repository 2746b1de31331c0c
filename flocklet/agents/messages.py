"""The two messages of a slot, for a whole table of cloudlets, and their msgpack form.

Within a squad a message is read where it lies. Only those that cross squads are packed.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import msgpack
import numpy as np
from numpy.typing import DTypeLike, NDArray

from flocklet.runtime.arrays import Floats, Ints
from flocklet.runtime.compiled import kernel
from flocklet.world.ragged import Ragged
from flocklet.world.records import DEVICE, Records
from flocklet.world.spatial_index import Rows

RowsOf = Callable[[Ints], Ints]
"""Gives the rows that cloudlet numbers have in the receiver's table."""


class Reports(NamedTuple):
    """The first message: the devices that each cloudlet senses, and its policy's note."""

    devices: Records
    """Each device once."""
    sensed: Ragged
    """For each cloudlet, rows of `devices`."""
    notes: Ragged
    """For each cloudlet, bytes."""

    def packed(self, rows: Ints, senders: Ints) -> bytes:
        """Pack the messages at `rows`, which come from the cloudlets numbered `senders`."""
        devices = self.devices.take(self.sensed.joined(rows))
        counts, lengths = self.sensed.sizes()[rows], self.notes.sizes()[rows]
        return _pack(senders, counts, devices, lengths, self.notes.joined(rows))

    def merged(self, batches: list[bytes], rows_of: RowsOf) -> "Reports":
        """Return these messages together with the packed ones."""
        senders, counts, devices, lengths, notes = _unpack(
            batches, np.int64, np.int64, DEVICE, np.int64, np.uint8
        )
        rows = rows_of(senders)
        table, device_rows = _add_devices(self.devices, devices)
        return Reports(
            table,
            self.sensed.replaced(rows, counts, device_rows),
            self.notes.replaced(rows, lengths, notes),
        )


class Intents(NamedTuple):
    """The second message: the cell that each cloudlet wants."""

    cells: Ints
    """(cloudlets, 3)"""
    gain: Floats
    """(cloudlets,) what each expects to gain by the move, where its policy says."""

    def packed(self, rows: Ints, senders: Ints) -> bytes:
        """Pack the messages at `rows`, which come from the cloudlets numbered `senders`."""
        return _pack(senders, self.cells[rows], self.gain[rows])

    def merged(self, batches: list[bytes], rows_of: RowsOf) -> "Intents":
        """Return these messages together with the packed ones."""
        senders, cells, gain = _unpack(batches, np.int64, np.int64, np.float64)
        merged, rows = Intents(self.cells.copy(), self.gain.copy()), rows_of(senders)
        merged.cells[rows], merged.gain[rows] = cells.reshape(-1, 3), gain
        return merged


def intents_of(rows: int, own: Ints, wanted: Ints, gain: Floats) -> Intents:
    """Return the intents of a table of so many `rows`, given those of the members at `own`."""
    if len(own) == rows:  # `own` ascends, so these are all the rows in order.
        return Intents(wanted, gain)
    intents = Intents(np.zeros((rows, 3), np.int64), np.zeros(rows, np.float64))
    intents.cells[own], intents.gain[own] = wanted, gain
    return intents


def _pack(*arrays: NDArray[Any]) -> bytes:
    return bytes(msgpack.packb([array.tobytes() for array in arrays]))


def _unpack(batches: list[bytes], *dtypes: DTypeLike) -> list[NDArray[Any]]:
    """Join the batches' arrays, field by field."""
    fields = zip(*map(msgpack.unpackb, batches), strict=True)
    return [
        np.frombuffer(bytearray().join(parts), dtype)
        for parts, dtype in zip(fields, dtypes, strict=True)
    ]


@kernel
def _add_devices(known: Records, heard: Records) -> tuple[Records, Rows]:
    """Return `known` with the heard devices that it lacks, and the row of each heard device."""
    last_id = 0
    for entry in range(len(heard)):
        last_id = max(last_id, heard[entry].id)
    row_of = np.full(last_id + 1, -1, np.int32)
    table = np.empty(len(known) + len(heard), known.dtype)
    for row in range(len(known)):
        table[row] = known[row]
        if known[row].id <= last_id:
            row_of[known[row].id] = row
    rows, count = np.empty(len(heard), np.uint32), len(known)
    for entry in range(len(heard)):
        if row_of[heard[entry].id] < 0:
            row_of[heard[entry].id] = count
            table[count] = heard[entry]
            count += 1
        rows[entry] = row_of[heard[entry].id]
    return table[:count], rows
