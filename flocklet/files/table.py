"""Users' tables, as typed columns under the names that a reader asks for.

A source is the path of a CSV, TSV, semicolon, pipe or whitespace table, an xlsx workbook or a
Parquet file, gzipped or not and recognised by content; or it is a DataFrame::

    table = read_table(path, [Column("device", "text", ("id", "node")), Column("x", "length")])
    table.require(table["x"] >= 0, "x", "is negative. Move the origin.")
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from flocklet.files.cells import Cells, tidy
from flocklet.files.columns import Column, candidates, match_columns
from flocklet.files.conversion import Converted, convert
from flocklet.files.header import Header, check_not_shifted, check_nothing_lost
from flocklet.files.sources import Source, open_source
from flocklet.files.times import DAY, TimeForm, holds_times, read_times
from flocklet.files.units import split_unit
from flocklet.runtime.arrays import Bools, Ints
from flocklet.runtime.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["Column", "Header", "NoRowsError", "Table", "no_rows", "peek_header", "read_table"]

TableSource: TypeAlias = "Path | str | pd.DataFrame | Source"

_DATE = Column("date", "time", ("day", "datum", "utc date"), required=False)


class NoRowsError(InputError):
    """A file is empty but for its header. In a folder of many, it can be passed over."""


def no_rows(source: str) -> NoRowsError:
    """Return the error for a table without rows."""
    return NoRowsError(f"{source}: it holds no rows of data. Check that it is the right file.")


@dataclass(frozen=True)
class Table:
    """One or more rows in the file's order. ``table[name]`` is a column; ``name in table`` asks.

    `headers` gives the header that each column matched. `units` gives the unit that a column's
    values are in, where the file states one: after conversion that is ``"m"`` for a length and
    ``"s"`` for a time. `time_forms` says how each time column was written. `lines` holds each
    row's line in the file, shape (rows,). `unread` holds the headers that no column matched.
    """

    source: str
    columns: dict[str, NDArray[Any]]
    headers: dict[str, str]
    units: dict[str, str]
    time_forms: dict[str, TimeForm]
    lines: Ints
    row_word: str = "line"
    unread: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    """What was assumed or left out in opening the file."""

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self.columns[name]

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def __len__(self) -> int:
        return len(self.lines)

    def where(self, row: int) -> str:
        """Return the place of a row, such as ``stations.csv, line 12``."""
        return f"{self.source}, {self.row_word} {self.lines[row]}"

    def unread_notes(self) -> list[str]:
        """List the ignored columns, since one may be an optional column under another name."""
        if not self.unread:
            return []
        shown = ", ".join(f"{header!r:.40}" for header in self.unread[:12])
        more = ", ..." if len(self.unread) > 12 else ""
        return [f"Columns of {Path(self.source).name} that are not read: {shown}{more}."]

    def error(self, row: int, name: str | None, problem: str) -> InputError:
        """Return an error to raise about a row.

        It reads ``FILE, line 12: -3 in column 'Load' PROBLEM``, or without a column's `name`,
        ``FILE, line 12: PROBLEM``. End `problem` with the fix.
        """
        if name is None:
            return InputError(f"{self.where(row)}: {problem}")
        value = self[name][row]
        shown = f"{value!r:.80}" if isinstance(value, str) else f"{value:.15g}"
        return InputError(f"{self.where(row)}: {shown} in column '{self.headers[name]}' {problem}")

    def require(self, valid: Bools, name: str | None, problem: str) -> None:
        """Raise `error` for the first row that is not `valid`, if there is one."""
        if not valid.all():
            raise self.error(int(valid.argmin()), name, problem)


def peek_header(source: TableSource, columns: Sequence[Column] = ()) -> Header:
    """Find a table's header and first row. Of a text file, only the top is read.

    Pass every column that you might ask for: they help to tell the header from a title, and
    `Header.matches` then says which are there. None of them has to be.
    """
    return open_source(source, columns).header


def read_table(
    source: TableSource, columns: Sequence[Column], *, names: Sequence[str] | None = None
) -> Table:
    """Read `columns` and ignore any others. Any problem in the file raises an `InputError`.

    `names` names all the file's columns in order, for a file with no header or in place of its
    header. A clock time is joined with the table's ``date`` column unless that is asked for too.
    """
    opened = open_source(source, columns)
    headers = _headers(opened, columns, names)
    header_line = f", {opened.row_word} {opened.header.line}" if opened.header.line else ""
    places = match_columns(headers, columns, opened.name + ("" if names else header_line))
    wanted = {places[column.name]: column for column in columns if column.name in places}
    if not wanted:
        match_columns(headers, [replace(columns[0], required=True)], opened.name + header_line)
    found, lines = _read_columns(opened, headers, wanted)
    return Table(
        opened.name,
        {name: column.values for name, column in found.items()},
        {name: headers[places[name]] for name in found},
        {name: column.unit for name, column in found.items() if column.unit},
        {name: column.form for name, column in found.items() if column.form},
        lines,
        opened.row_word,
        () if names else tuple(h for at, h in enumerate(headers) if h and at not in wanted),
        opened.notes,
    )


def _read_columns(
    opened: Source, headers: list[str], wanted: dict[int, Column]
) -> tuple[dict[str, Converted], Ints]:
    """Convert the columns at the `wanted` places; return them and the line of each row."""
    kinds: dict[int, str] = {place: column.kind for place, column in wanted.items()}
    dates = candidates(headers, [_DATE]).get("date", []) if "time" in kinds.values() else []
    date_place = next((place for place in dates if place not in wanted), None)
    if date_place is not None:
        kinds[date_place] = "time"
    cells, lines = _load(opened, headers, kinds)
    for place, column in wanted.items():
        if column.allow_empty and column.kind in ("number", "length"):
            cells[place] = cells[place].without_na()
    wanted = {
        place: column
        for place, column in wanted.items()
        if column.required or cells[place].values.null_count < len(lines)
    }
    style = opened.number_format([cells[place] for place in wanted if kinds[place] != "text"])
    from_csv = opened.delimiter is not None
    found = {
        place: convert(cells[place], column, _unit(opened, headers, place), style, from_csv)
        for place, column in wanted.items()
    }
    if not any(column.form in ("date", "zoned date") for column in found.values()):
        days = None if date_place is None else cells[date_place]
        for place in [place for place in found if found[place].form == "clock"]:
            found[place] = _dated(found[place], cells[place], days)
    return {wanted[place].name: column for place, column in found.items()}, lines


def _headers(opened: Source, columns: Sequence[Column], names: Sequence[str] | None) -> list[str]:
    header = opened.header
    if not header.width:
        raise no_rows(opened.name)
    check_nothing_lost(header, opened.top_rows, f"{opened.name}, {opened.row_word}")
    if names is None:
        check_not_shifted(header, opened.top_rows, columns, f"{opened.name}, {opened.row_word}")
    if names is None and not header.names:
        needed = [column.name for column in columns if column.required]
        raise InputError(
            f"{opened.name}: the table has no header. Add a first row that names its columns, "
            f"such as {', '.join(needed or [column.name for column in columns])}."
        )
    if names is not None and len(names) != header.width:
        raise InputError(
            f"{opened.name}: the table has {header.width} columns, but {len(names)} are expected "
            f"({', '.join(names):.200}). Give one name for each column, in order."
        )
    return list(header.names if names is None else names)


def _unit(opened: Source, headers: list[str], place: int) -> str | None:
    """Take the unit from the name given, or else from the header that it replaces."""
    written = opened.header.names[place : place + 1]
    return split_unit(headers[place])[1] or split_unit("".join(written))[1]


def _load(
    opened: Source, headers: list[str], kinds: dict[int, str]
) -> tuple[dict[int, Cells], Ints]:
    loaded, lines = opened.load(len(headers), kinds)
    if not len(lines):
        raise no_rows(opened.name)

    def where(row: int) -> str:
        return f"{opened.name}, {opened.row_word} {lines[row]}"

    cells = {}
    for place in kinds:
        values, mixed = loaded.pop(0)  # Let go of each raw column as soon as it is tidied.
        try:
            cells[place] = Cells(tidy(values), f"'{headers[place]}'", where, mixed)
        except pa.ArrowException:
            raise InputError(
                f"{opened.name}: column '{headers[place]}' holds {values.type!s:.60}. "
                "Give one number, time or text in each cell."
            ) from None
    return cells, lines


def _dated(clock: Converted, cells: Cells, dates: Cells | None) -> Converted:
    """Put clock times on their dates; with no dates, refuse those that seem to pass midnight."""
    if dates is not None and holds_times(dates):
        cells.refuse(dates.values.is_null(), "has no date beside it. Fill the date in.")
        days, _ = read_times(dates, split_unit(dates.header.strip("'"))[1])
        return Converted(days // DAY * DAY + clock.values, "s", "date")
    known = np.sort(clock.values[~np.isnan(clock.values)])
    if np.diff(known).max(initial=0) > DAY / 2 and known[-1] < DAY:
        backwards = np.diff(clock.values, prepend=0) < -DAY / 2
        cells.refuse(backwards, "seems to lie after midnight. Add the date to every time.")
    return clock
