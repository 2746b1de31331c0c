"""One interface to text, workbooks, Parquet and DataFrames: a header and columns of cells."""

import os
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from flocklet.files import limits
from flocklet.files.cells import Cells, cell_text, from_objects
from flocklet.files.columns import Column
from flocklet.files.delimited import RowReader
from flocklet.files.header import SAMPLE_ROWS, Header, Row, find_header, repeats, trimmed
from flocklet.files.layout import find_layout
from flocklet.files.numbers import NumberFormat
from flocklet.files.text import container, open_binary
from flocklet.files.workbook import read_sheets
from flocklet.runtime.arrays import Ints
from flocklet.runtime.errors import InputError

Loaded = tuple[list[tuple[Any, bool]], Ints]
"""For each column its Arrow values and `Cells.mixed`; then the line or row number of each row."""


@dataclass(frozen=True)
class Source:
    """An opened table. `load` takes the table's width and the places and kinds of columns."""

    name: str
    row_word: str
    header: Header
    load: Callable[[int, dict[int, str]], Loaded]
    top_rows: Sequence[Row] = ()
    delimiter: str | None = None
    metadata: Mapping[bytes, bytes] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    def number_format(self, numeric: Collection[Cells]) -> NumberFormat:
        """Collect what shows whether the `numeric` columns use a decimal point or comma."""
        rows = (row for row in self.top_rows if row.line >= self.header.start and not row.comment)
        sample = [cell for row in rows for cell in row.cells]
        return NumberFormat(numeric, self.delimiter == ";", sample)


def open_source(source: Any, columns: Sequence[Column]) -> Source:
    """Recognise a table by its content and find its header, with `columns` as a hint."""
    if isinstance(source, Source):
        return source
    if not isinstance(source, str | os.PathLike):
        return frame_source(source)
    path = Path(source)
    return {"parquet": _parquet, "zip": _workbook}.get(container(path) or "", _text)(path, columns)


def _text(path: Path, columns: Sequence[Column]) -> Source:
    layout = find_layout(path, columns)

    def load(width: int, kinds: dict[int, str]) -> Loaded:
        values, lines = RowReader(
            path, layout, width, list(kinds), kinds.get(0, "text") != "text"
        ).read()
        return [(column, False) for column in values], lines

    return Source(str(path), "line", layout.header, load, layout.rows, layout.delimiter)


def _workbook(path: Path, columns: Sequence[Column]) -> Source:
    sheets = {
        name: _sheet(f"{path}, sheet '{name}'", rows, columns)
        for name, rows in read_sheets(path).items()
    }

    def score(sheet: Source) -> tuple[int, bool, bool]:
        found = sheet.header.matches(columns)
        has_rows = bool(sheet.header.first_row)
        required = sum(column.name in found for column in columns if column.required)
        return required * has_rows, bool(found) and has_rows, has_rows and sheet.header.width > 1

    if not sheets:
        raise InputError(f"{path}: the workbook has no visible sheet. Unhide the table.")
    best = max(sheets.values(), key=score)
    tied = [name for name, sheet in sheets.items() if score(sheet) == score(best)]
    if len(tied) > 1 and score(best)[1]:
        raise InputError(
            f"{path}: the sheets '{tied[0]}' and '{tied[1]}' both hold such a table. "
            "Hide or delete all but one."
        )
    return best


def _sheet(name: str, rows: list[list[Any]], columns: Sequence[Column]) -> Source:
    filled = [(number, row) for number, row in enumerate(rows, 1) if any(map(cell_text, row))]
    top = []
    for number, row in filled[:SAMPLE_ROWS]:
        cells = trimmed([cell_text(cell) for cell in row])
        top.append(Row(number, cells, _is_note(row)))
    header = find_header(top, columns)
    written = next((row.cells for row in top if row.line == header.line), [])

    def is_data(number: int, row: list[Any]) -> bool:
        if number < header.start or _is_note(row):
            return False
        return float in map(type, row) or not repeats(list(map(cell_text, row)), written)

    def load(_: int, kinds: dict[int, str]) -> Loaded:
        body = [(number, row) for number, row in filled if is_data(number, row)]
        values = [from_objects([row[place] for _, row in body]) for place in kinds]
        return values, np.array([number for number, _ in body], np.int64)

    return Source(name, "row", header, load, top)


def _is_note(row: list[Any]) -> bool:
    return str(row[0]).startswith("#") and not any(map(cell_text, row[1:]))


def _parquet(path: Path, _: Sequence[Column]) -> Source:
    import pyarrow.parquet

    def damaged(error: Exception) -> InputError:
        cause = " ".join(str(error).split())
        return InputError(f"{path}: the Parquet file is damaged ({cause:.80}). Write it again.")

    with open_binary(path, limits.TABLE_BYTES) as stream:
        data = stream.read()
    try:
        file = pyarrow.parquet.ParquetFile(pa.BufferReader(data))
        names = tuple(file.schema_arrow.names)
    except (pa.ArrowException, OSError, ValueError) as error:
        raise damaged(error) from None

    def load(_: int, kinds: dict[int, str]) -> Loaded:
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        unpacked = sum(group.total_byte_size for group in groups)
        if (
            file.metadata.num_rows * len(kinds) > limits.PARQUET_CELLS
            or unpacked > limits.TABLE_BYTES
        ):
            raise InputError(
                f"{path}: it holds more than the limit of {limits.PARQUET_CELLS:,} cells or "
                f"{limits.size_in_words(limits.TABLE_BYTES)}. Keep only the part that you need."
            )
        try:
            table = file.read([names[place] for place in kinds], use_threads=False)
            if all(column.null_count for column in table.columns):
                table = file.read(use_threads=False)  # To tell empty rows from rows with gaps.
            table.validate(full=True)
            filled = np.logical_or.reduce(
                [column.is_valid().to_numpy() for column in table.columns]
            )
            table = table if filled.all() else table.filter(filled)
            return [(table.column(names[p]), False) for p in kinds], np.flatnonzero(filled) + 1
        except (pa.ArrowException, OSError, ValueError, KeyError) as error:
            raise damaged(error) from None

    metadata = file.schema_arrow.metadata or {}
    return Source(str(path), "row", Header(names, len(names)), load, metadata=metadata)


def frame_source(frame: Any, name: str = "DataFrame", word: str = "row", first: int = 0) -> Source:
    """Open a DataFrame. If it came from a file, messages give its `name` and count from `first`."""
    import pandas as pd

    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"A table must be a path or a DataFrame, not {type(frame).__name__}.")
    if levels := [level for level in frame.index.names if level and level not in frame.columns]:
        frame = frame.reset_index(levels, allow_duplicates=True)
    unnamed = list(frame.columns) == list(range(frame.shape[1]))
    names = () if unnamed else tuple(map(str, frame.columns))

    def column(series: Any) -> tuple[Any, bool]:
        try:
            if series.dtype != object:
                return pa.array(series), False
        except (pa.ArrowException, ValueError, TypeError):
            pass  # Sparse and complex values, and categories of several types, go one by one.
        return from_objects(series.astype(object).where(series.notna(), None).tolist())

    def load(_: int, kinds: dict[int, str]) -> Loaded:
        filled = frame.notna().any(axis=1).to_numpy()
        values = [column(frame.iloc[filled, place]) for place in kinds]
        return values, np.flatnonzero(filled) + first

    return Source(name, word, Header(names, frame.shape[1]), load)
