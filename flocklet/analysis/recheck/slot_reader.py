"""Reading the stored tables a slot at a time, and refusing any that has the wrong form."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import groupby, pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from flocklet.analysis.recheck.findings import DamagedError
from flocklet.analysis.recheck.settings import RunSettings
from flocklet.runtime.arrays import Bools, Floats, Ints

CLOUDLETS = "cloudlets.parquet"
DEVICES = "devices.parquet"
SLOTS = "slots.parquet"
TIMINGS = "timings.parquet"

Columns = dict[str, NDArray[Any]]

_CELL = ("cx", "cy", "cz")
_DEVICE_COLUMNS = {
    **dict.fromkeys(("slot", "device", *_CELL, "demand", "cloudlet"), np.int64),
    **dict.fromkeys("xyz", np.float64),
}
_CLOUDLET_COLUMNS = {
    **dict.fromkeys(("slot", "cloudlet", *_CELL, "capacity", "load"), np.int64),
    **dict.fromkeys(("radius", "max_step", "radio_range"), np.float64),
    "active": np.bool_,
}
TASK_COLUMNS = ("rate_mbps", "latency_ms", "deadline_met")
_TRIP_COLUMNS: dict[str, type] = {
    "charge_joules": np.float64,
    **dict.fromkeys(("returning", "at_depot", "rejoining"), np.bool_),
}
_LARGEST = 1e18


@dataclass(frozen=True)
class Crowd:
    """One slot's devices, in the order of their ids."""

    ids: Ints
    positions: Floats
    """(n, 3) metres."""
    cells: Ints
    demand: Ints
    cloudlet: Ints
    """−1 for the unserved."""
    priority: Bools
    more: Columns
    """The stored `TASK_COLUMNS`, if the run has tasks."""

    def only(self, rows: Bools) -> "Crowd":
        """Keep some of the devices."""
        kept = {name: column[rows] for name, column in vars(self).items() if name != "more"}
        return Crowd(**kept, more={})


@dataclass(frozen=True)
class Fleet:
    """One slot's cloudlets. A cloudlet's id is its row."""

    ids: Ints
    cells: Ints
    capacity: Ints
    radius: Floats
    max_step: Floats
    radio_range: Floats
    active: Bools
    load: Ints
    charge_joules: Floats
    returning: Bools
    at_depot: Bools
    rejoining: Bools
    giving_way: Bools
    """These five are 0 without depots. Runs before version 0.4 lack the last."""

    @property
    def on_trip(self) -> Bools:
        """Whether each is out of its policy's hands, for a swap."""
        return self.returning | self.at_depot | self.rejoining

    @property
    def in_service(self) -> Bools:
        """Whether each is in the air and follows its policy."""
        return self.active & ~self.on_trip


def read_slots(
    folder: Path, settings: RunSettings
) -> Iterator[tuple[Fleet, Crowd, Columns, Columns]]:
    """Yield each slot of a run, which must have the size and columns that its settings give.

    After the fleet and the crowd come their rows as they are stored, with any further columns.
    """
    slots, count = settings.slots, settings.count
    trips = _TRIP_COLUMNS if settings.has_depots else {}
    more: dict[str, type] = dict.fromkeys(TASK_COLUMNS if settings.tasks else (), np.float64)
    more |= {"priority": np.bool_} if settings.has_priorities else {}
    fleets = _by_slot(folder / CLOUDLETS, {**_CLOUDLET_COLUMNS, **trips}, slots)
    crowds = _by_slot(folder / DEVICES, {**_DEVICE_COLUMNS, **more}, slots)
    for slot, (fleet, crowd) in enumerate(zip(fleets, crowds, strict=True)):
        yield _fleet(fleet, slot, count), _crowd(crowd, slot, count), fleet, crowd


def read_slot_metrics(path: Path, names: Sequence[str], slots: int) -> dict[str, Floats]:
    """Read a table that has a row for each slot."""
    parts = list(_batches(path, dict.fromkeys(("slot", *names), np.float64)))
    numbers = np.concatenate([[], *(part["slot"] for part in parts)])
    if len(numbers) != slots or (numbers != np.arange(slots)).any():
        raise DamagedError(path.name, f"it should have a row for each of {slots:,} slots, in order")
    return {name: np.concatenate([part[name] for part in parts]) for name in names}


def _fleet(rows: Columns, slot: int, count: int) -> Fleet:
    ids = rows["cloudlet"]
    if len(ids) != count or (ids != np.arange(count)).any():
        raise DamagedError(CLOUDLETS, f"it should list cloudlets 0 to {count - 1} in order", slot)
    names = ("capacity", "radius", "max_step", "radio_range", "active", "load")
    trips = {name: rows.get(name, np.zeros(count, kind)) for name, kind in _TRIP_COLUMNS.items()}
    trips["giving_way"] = rows.get("giving_way", np.zeros(count)).astype(np.bool_)
    return Fleet(ids, _stack(rows, _CELL), **{name: rows[name] for name in names}, **trips)


def _crowd(rows: Columns, slot: int, count: int) -> Crowd:
    ids, cloudlet = rows["device"], rows["cloudlet"]
    if (np.diff(ids, prepend=-1) <= 0).any():
        raise DamagedError(DEVICES, "it should list each device once, in order, from 0 up", slot)
    if (unknown := (cloudlet < -1) | (cloudlet >= count)).any():
        raise DamagedError(DEVICES, f"there is no cloudlet {cloudlet[unknown][0]}", slot)
    priority = rows.get("priority", np.zeros(len(ids), np.bool_))
    more = {name: rows[name] for name in TASK_COLUMNS if name in rows}
    places = _stack(rows, "xyz"), _stack(rows, _CELL)
    return Crowd(ids, *places, rows["demand"], cloudlet, priority, more)


def _stack(rows: Columns, names: Sequence[str]) -> NDArray[Any]:
    return np.column_stack([rows[name] for name in names])


def _by_slot(path: Path, required: Mapping[str, type], slots: int) -> Iterator[Columns]:
    """Yield the rows of every slot, of the empty ones too."""
    types = {**numeric_columns(path), **required}
    empty: Columns = {name: np.empty(0, kind) for name, kind in types.items()}
    expected = 0
    for slot, pieces in groupby(_pieces(path, types), lambda piece: int(piece["slot"][0])):
        if not expected <= slot < slots:
            raise DamagedError(path.name, f"the slots should run from 0 to {slots - 1}", slot)
        yield from (empty for _ in range(expected, slot))
        parts, expected = list(pieces), slot + 1
        rows = {name: np.concatenate([part.pop(name) for part in parts]) for name in types}
        for name in required:
            if not -_LARGEST < float(rows[name].min()) <= float(rows[name].max()) < _LARGEST:
                raise DamagedError(path.name, f"a value of '{name}' is missing or too large", slot)
        yield rows
    yield from (empty for _ in range(expected, slots))


def numeric_columns(path: Path) -> dict[str, type]:
    """Return the file's columns of numbers and flags. Damage is reported when it is read."""
    kinds = {
        pa.types.is_boolean: np.bool_,
        pa.types.is_signed_integer: np.int64,
        pa.types.is_floating: np.float64,
    }
    with suppress(OSError, ValueError, pa.ArrowException), path.open("rb") as stream:
        fields = pq.read_schema(stream)
        return {f.name: kind for f in fields for is_it, kind in kinds.items() if is_it(f.type)}
    return {}


def _pieces(path: Path, types: Mapping[str, type]) -> Iterator[Columns]:
    """Cut the batches wherever the slot changes."""
    for batch in _batches(path, types):
        cuts = np.flatnonzero(np.diff(batch["slot"])) + 1
        for first, stop in pairwise([0, *cuts.tolist(), len(batch["slot"])]):
            yield {name: values[first:stop] for name, values in batch.items()}


def _batches(path: Path, types: Mapping[str, type]) -> Iterator[Columns]:
    try:
        with path.open("rb") as stream:
            file = pq.ParquetFile(stream)
            if missing := [name for name in types if name not in file.schema_arrow.names]:
                raise DamagedError(path.name, f"it has no column '{missing[0]}'")
            for group in range(file.num_row_groups):
                for batch in file.iter_batches(row_groups=[group], use_threads=False):
                    yield {name: _column(batch, name, kind, path) for name, kind in types.items()}
    except (OSError, ValueError, KeyError, pa.ArrowException) as error:
        cause = "it is missing" if isinstance(error, FileNotFoundError) else "it cannot be read"
        raise DamagedError(path.name, cause) from error


def _column(batch: Any, name: str, kind: type, path: Path) -> NDArray[Any]:
    values: NDArray[Any] = batch[name].to_numpy(zero_copy_only=False)
    if not np.can_cast(values.dtype, kind):
        raise DamagedError(path.name, f"'{name}' should hold a {np.dtype(kind)} in every row")
    return values.astype(kind)
