"""Writing a run's tables as Parquet, a few slots at a time."""

from collections.abc import Mapping
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from flocklet.world.slot import Slot

Columns = Mapping[str, NDArray[Any]]

_ROWS_A_GROUP = 65_536
_SELDOM_REPEATED = ("x", "y", "z", "device", "rate_mbps", "latency_ms", "deadline_met")


def device_rows(slot: Slot) -> Columns:
    """Return one slot of the devices table."""
    devices = slot.devices
    return {
        "slot": np.full(len(devices), slot.number, np.int32),
        "device": devices["id"],
        **dict(zip("xyz", slot.positions.T, strict=True)),
        **{f"c{axis}": devices[axis] for axis in "xyz"},
        "demand": devices["demand"],
        "cloudlet": slot.cloudlet,
        **slot.device_columns,
    }


def cloudlet_rows(slot: Slot) -> Columns:
    """Return one slot of the cloudlets table."""
    fleet = slot.cloudlets
    return {
        "slot": np.full(len(fleet), slot.number, np.int32),
        "cloudlet": fleet["id"],
        **{f"c{axis}": fleet[axis] for axis in "xyz"},
        **{name: fleet[name] for name in ("capacity", "radius", "max_step", "active")},
        "load": slot.load,
        "radio_range": fleet["radio_range"],
        **slot.cloudlet_columns,
    }


class TableWriter:
    """Holds rows only until they fill a row group, so memory does not grow with the slots."""

    def __init__(self, stream: BinaryIO) -> None:
        self._stream = stream
        self._writer: Any = None
        self._parts: list[Columns] = []
        self._rows = 0

    def add(self, columns: Columns) -> None:
        """Append rows."""
        self._parts.append(columns)
        self._rows += len(columns["slot"])
        if self._rows >= _ROWS_A_GROUP:
            self._flush()

    def finish(self) -> None:
        """Write what is left, and the file's footer."""
        if self._parts:
            self._flush()
        self._writer.close()

    def abandon(self) -> None:
        """Let go of a file that will not be finished."""
        if self._writer is not None:
            self._writer.is_open = False

    def _flush(self) -> None:
        names = list(self._parts[0])
        arrays = [_arrow(np.concatenate([part[name] for part in self._parts])) for name in names]
        table = pa.Table.from_arrays(arrays, names)
        if self._writer is None:
            repeating = [name for name in names if name not in _SELDOM_REPEATED]
            self._writer = pq.ParquetWriter(self._stream, table.schema, use_dictionary=repeating)
        self._writer.write_table(table)
        self._parts, self._rows = [], 0


def _arrow(values: NDArray[Any]) -> Any:
    """Wrap an array without `pyarrow.array`, which would import pandas."""
    data = np.packbits(values, bitorder="little") if values.dtype == bool else values
    kind = pa.from_numpy_dtype(values.dtype)
    return pa.Array.from_buffers(kind, len(values), [None, pa.py_buffer(data)])
