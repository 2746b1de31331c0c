"""The rows of a table in text."""

import csv
import re
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from flocklet.files import limits
from flocklet.files.header import (
    is_value,
    repeats,
    trimmed,
)
from flocklet.files.layout import SPREADSHEET_ERROR, Layout, spaced, split_line
from flocklet.files.text import utf8_blocks
from flocklet.runtime.arrays import Ints
from flocklet.runtime.errors import InputError

_BLOCK_BYTES = 1 << 20


class RowReader:
    """Reads the cells at `places` in the rows under a header, as Arrow text.

    Arrow parses each block that is a plain rectangle. A block with comments, empty cells or line
    breaks in quotes goes through the `csv` module, which also finds what is wrong with a bad one.
    """

    def __init__(
        self,
        path: Path | str,
        layout: Layout,
        width: int,
        places: Sequence[int],
        numeric_start: bool,
    ) -> None:
        self._path, self._header, self._delimiter = path, layout.header, layout.delimiter
        self._width, self._places, self._numeric_start = width, places, numeric_start
        self._blocks = utf8_blocks(
            path,
            min(max(_BLOCK_BYTES, 10_000 * width), 64 * _BLOCK_BYTES),
            limit=limits.TABLE_BYTES,
        )
        self._names = next((row.cells for row in layout.rows if row.line == layout.header.line), [])
        self._line = 0
        self._waiting: deque[str] = deque()

    def read(self) -> tuple[list[Any], Ints]:
        """Return a column for each place, and the line of each row."""
        parts = []
        with closing(self._blocks):
            for whole in self._blocks:
                if block := self._below_header(whole):
                    parts.append(self._with_arrow(block) or self._with_csv_module(block))
        columns = [
            pa.chunked_array([chunk for part, _ in parts for chunk in part[at].chunks], pa.string())
            for at in range(len(self._places))
        ]
        return columns, np.concatenate([np.empty(0, np.int64), *(lines for _, lines in parts)])

    def _below_header(self, block: bytes) -> bytes:
        if self._line + 1 >= self._header.start:
            return block
        *skipped, rest = block.split(b"\n", self._header.start - 1 - self._line)
        self._line += len(skipped)
        return rest

    def _with_arrow(self, block: bytes) -> tuple[list[Any], Ints] | None:
        if not self._is_plain(block):
            return None
        block = _single_spaced(block) if self._delimiter == " " else block
        ends = np.flatnonzero(np.frombuffer(block, np.uint8) == ord("\n"))
        filled = np.flatnonzero(np.diff(ends, prepend=-1) > 1)
        first = block[: ends[filled[0]]].lstrip(b"\n") if len(filled) else b""
        width = len(split_line(first.decode(), self._delimiter))
        if not self._width <= width <= limits.TABLE_COLUMNS:
            return None
        names = [str(place) for place in range(width)]
        kept = [names[place] for place in self._places] + names[self._width :]
        try:
            table = pyarrow.csv.read_csv(
                pa.BufferReader(block),
                pyarrow.csv.ReadOptions(
                    use_threads=False, block_size=len(block) + 1, column_names=names
                ),
                pyarrow.csv.ParseOptions(delimiter=self._delimiter, newlines_in_values=True),
                pyarrow.csv.ConvertOptions(
                    check_utf8=False,
                    column_types=dict.fromkeys(kept, pa.string()),
                    include_columns=kept,
                ),
            )
        except pa.ArrowInvalid:
            return None
        columns, surplus = table.columns[: len(self._places)], table.columns[len(self._places) :]
        if (
            table.num_rows != len(filled)
            or any(map(_has_text, surplus))
            or self._has_odd_row(columns[0])
        ):
            return None
        lines = filled + self._line + 1
        self._line += len(ends)
        return columns, lines

    def _is_plain(self, block: bytes) -> bool:
        if b"#" in block and re.search(rb"(?m)^[ \t]*#", block):
            return False
        if b'"' not in block:
            return True
        last_line = block.rstrip(b"\n").rpartition(b"\n")[2]
        return self._delimiter != " " and b' "' not in block and last_line.count(b'"') % 2 == 0

    def _has_odd_row(self, column: Any) -> bool:
        """Whether a row may be empty or the header again, going by one of its cells."""
        written = self._names
        name = written[self._places[0]] if self._places[0] < len(written) else ""
        odd = pa.array(["", name, name.lower(), name.upper()])
        return bool(pc.any(pc.is_in(pc.utf8_trim_whitespace(column), odd)).as_py())

    def _with_csv_module(self, block: bytes) -> tuple[list[Any], Ints]:
        self._waiting.extend(block.decode().split("\n")[:-1])
        rows, lines = [], []
        while self._waiting:
            number, line = self._line + 1, self._next_line()
            if line.lstrip().startswith("#") and self._is_comment(line):
                continue
            cells = self._quoted(line) if '"' in line else split_line(line, self._delimiter)
            if "".join(cells).strip() and not repeats(cells, self._names):
                if len(cells) != self._width:
                    self._check_width(cells, number, line)
                rows.append(cells)
                lines.append(number)
        columns = [
            pa.chunked_array([[row[at] for row in rows]], pa.string()) for at in self._places
        ]
        return columns, np.array(lines, np.int64)

    def _next_line(self) -> str:
        self._line += 1
        return self._waiting.popleft()

    def _quoted(self, line: str) -> list[str]:
        number = self._line

        def lines() -> Iterator[str]:
            yield (
                re.sub(rf'"[ ]+(?=[{self._delimiter}]|$)', '"', spaced(line, self._delimiter))
                + "\n"
            )
            while self._waiting or self._refill():
                yield self._next_line() + "\n"

        try:
            return next(
                csv.reader(lines(), delimiter=self._delimiter, skipinitialspace=True, strict=True)
            )
        except csv.Error:
            raise InputError(
                f"{self._path}, line {number}: a quote in {line!r:.80} is not closed at the end of "
                "its cell. Close it, and double any quote inside the cell."
            ) from None

    def _refill(self) -> bool:
        self._waiting.extend(next(self._blocks, b"").decode().split("\n")[:-1])
        return bool(self._waiting)

    def _is_comment(self, line: str) -> bool:
        cells = trimmed(split_line(line, self._delimiter))
        if SPREADSHEET_ERROR.match(cells[0]) and len(cells) > 1:
            return False
        # Any sentence splits at blanks, so there it takes more than one value to look like a row.
        enough = self._width / 2 if self._delimiter == " " else 1
        like_a_row = len(cells) == self._width and sum(map(is_value, cells[1:])) >= enough
        if like_a_row and re.match(r"#[^\s#]", cells[0]) and not self._numeric_start:
            raise InputError(
                f"{self._path}, line {self._line}: {cells[0]!r:.80} could start a comment or be a "
                "name. Put a name between quotes, or a space after the # of a comment."
            )
        return True

    def _check_width(self, cells: list[str], number: int, line: str) -> None:
        if len(trimmed(cells)) <= self._width <= len(cells):
            return
        fix = "Complete the row, or remove it."
        if len(cells) > self._width:
            fix = "Name every column, and put quotes around a cell that holds the delimiter"
            fix += ", as a number with a decimal comma does." if self._delimiter == "," else "."
        raise InputError(
            f"{self._path}, line {number}: {line.strip()!r:.80} has {len(cells)} cells where the "
            f"table has {self._width} columns. {fix}"
        )


def _has_text(column: Any) -> bool:
    return bool(pc.max(pc.binary_length(column)).as_py())


def _single_spaced(block: bytes) -> bytes:
    """Leave one space between cells and none around them."""
    if b"\t" not in block and b"  " not in b" " + block.replace(b"\n", b" "):
        return block
    data = np.frombuffer(block.replace(b"\t", b" "), np.uint8)
    blank = data == ord(" ")
    after_gap = np.concatenate([[True], (blank | (data == ord("\n")))[:-1]])
    return bytes(data[~(blank & after_gap)]).replace(b" \n", b"\n")
