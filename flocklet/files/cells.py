"""A column as its file holds it, before it has a type."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from numbers import Real
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from flocklet.runtime.arrays import Bools, Ints
from flocklet.runtime.errors import InputError


@dataclass(frozen=True)
class Cells:
    """The Arrow `values` under one `header`, null where empty; `where` gives a row's place.

    `mixed` marks text that was partly real numbers, in which a point is surely a decimal point.
    """

    values: Any
    header: str
    where: Callable[[int], str]
    mixed: bool = False

    @property
    def is_text(self) -> bool:
        """Whether the values still have to be parsed."""
        return bool(self.values.type == pa.string())

    def error(self, row: int, problem: str) -> InputError:
        """Return an error that quotes a cell. `problem` continues the sentence and gives a fix."""
        value = f"{self.values.slice(row, 1).cast(pa.string())[0].as_py()!r:.80}"
        return InputError(f"{self.where(row)}: {value} in column {self.header:.60} {problem}")

    def refuse(self, bad: Any, problem: str) -> None:
        """Raise an `InputError` for the first row that is `bad`, if there is one."""
        rows = bad if isinstance(bad, np.ndarray) else flags(bad)
        if rows.any():
            raise self.error(int(rows.argmax()), problem)

    def without_na(self) -> "Cells":
        """Empty the cells that hold ``NA``, which is how R writes a missing number."""
        if not self.is_text or not pc.any(missing := pc.equal(self.values, "NA")).as_py():
            return self
        return replace(self, values=pc.if_else(missing, None, self.values))

    def distinct(self) -> tuple[list[str], Ints]:
        """Return the texts in order of appearance and each row's index there, −1 if empty."""
        encoded = pc.dictionary_encode(self.values.cast(pa.string())).combine_chunks()
        codes = encoded.indices.fill_null(-1).to_numpy().astype(np.int64)
        return encoded.dictionary.to_pylist(), codes


def flags(mask: Any) -> Bools:
    """Convert an Arrow mask, taking null as false."""
    return np.asarray(mask.fill_null(False).to_numpy(zero_copy_only=False), dtype=np.bool_)


def tidy(values: Any) -> Any:
    """Decode categories, strip text and make every kind of empty cell null."""
    values = values if isinstance(values, pa.ChunkedArray) else pa.chunked_array([values])
    if pa.types.is_dictionary(values.type):
        values = values.cast(values.type.value_type)
    if pa.types.is_floating(values.type):
        values = values.cast(pa.float64())
        return pc.if_else(pc.is_nan(values), None, values)
    if pa.types.is_integer(values.type) or pa.types.is_temporal(values.type):
        return values
    text = pc.utf8_trim_whitespace(values.cast(pa.string()))
    empty = pc.equal(pc.binary_length(text), 0)
    return pc.if_else(empty, None, text) if pc.any(empty).as_py() else text


def cell_text(value: Any) -> str:
    """Write a workbook's or a frame's cell as a CSV file would hold it."""
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**63:
        return str(int(value))
    if isinstance(value, timedelta):
        return f"{value.total_seconds():.6f}"
    return "" if value is None else str(value).encode(errors="backslashreplace").decode().strip()


def from_objects(objects: Sequence[Any]) -> tuple[Any, bool]:
    """Return Python objects as Arrow values, and whether they mix numbers with text."""
    kinds = {type(value) for value in objects if not isinstance(value, str) or value}
    kinds.discard(type(None))
    if kinds == {float}:
        return pa.array([None if value == "" else value for value in objects], pa.float64()), False
    mixed = any(issubclass(kind, Real) for kind in kinds)
    return pa.array(map(cell_text, objects), pa.string()), mixed
