"""Where a table's header and first row are, among titles, comments and empty lines."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise, takewhile
from typing import NamedTuple

from flocklet.files.columns import Column, candidates, header_key
from flocklet.files.times import is_time
from flocklet.files.units import split_unit, unit_symbol
from flocklet.runtime.errors import InputError

SAMPLE_ROWS = 200
_NUMERIC = re.compile(r"(?i)[-+−]?(?:[.,]?\d[\d.,'’\s]*(?:e[-+]?\d+)?|nan|inf)")


class Row(NamedTuple):
    """A row that is not empty, near the top of a table. A comment's cells lack its ``#``."""

    line: int
    cells: list[str]
    comment: bool = False
    extra_lines: int = 0


@dataclass(frozen=True)
class Header:
    """The top of a table.

    `names` is empty if there is no header. `line` is the header's, and `start` the first that may
    hold data. `width` counts the columns, `first_row` is the first row of data, and `preamble`
    holds the titles and comments above it.
    """

    names: tuple[str, ...]
    width: int
    line: int = 0
    start: int = 1
    first_row: tuple[str, ...] = ()
    preamble: tuple[str, ...] = ()

    def matches(self, columns: Sequence[Column]) -> dict[str, str]:
        """Map the name of each of the `columns` that is here to its header."""
        return {name: self.names[at[0]] for name, at in candidates(self.names, columns).items()}


def trimmed(cells: Sequence[str]) -> list[str]:
    """Strip cells and drop the empty ones at the end."""
    kept = [cell.strip() for cell in cells]
    while kept and not kept[-1]:
        kept.pop()
    return kept


@lru_cache(maxsize=4096)
def is_value(cell: str) -> bool:
    """Whether a cell looks like a number, date or time, and so not like a name."""
    return bool(_NUMERIC.fullmatch(cell)) or is_time(cell)


def usual_width(rows: Sequence[Row]) -> tuple[int, int]:
    """Return the commonest width of the rows with values, and how many of all rows have it."""
    plain = [row for row in rows if not row.comment]
    valued = [row for row in plain if any(map(is_value, row.cells))] or plain
    widths = Counter(len(row.cells) for row in valued)
    width = max(widths, key=lambda width: (widths[width], width), default=0)
    return width, sum(len(row.cells) == width for row in plain)


def find_header(rows: Sequence[Row], columns: Sequence[Column]) -> Header:
    """Take the row that names most of `columns`, or else the fullest one above the data."""
    width, _ = usual_width(rows)
    top = list(takewhile(lambda row: not _is_data(row, width), rows))
    best = _named_row(rows, top, width, columns)
    only_text = bool(columns) and all(column.kind == "text" for column in columns)
    if best is None and only_text:  # Nothing but its names could tell a header from data.
        top = list(takewhile(lambda row: row.comment or len(row.cells) < width, top))
    elif best is None:
        plain = [row for row in top if not (columns and row.comment)]
        full = [row for row in plain if _fits(row, width) and 2 * _filled(row, width) > width]
        best = max(full, key=lambda row: _header_score(row, width), default=None)
    if best is None:
        titles = max((place + 1 for place, row in enumerate(top) if not row.comment), default=0)
        start = rows[titles].line if titles < len(rows) else _after(rows[-1]) if rows else 1
        return _with_first_row_and_preamble(Header((), width, 0, start), rows)
    header = Header(tuple(best.cells), max(width, len(best.cells)), best.line, _after(best))
    return _with_first_row_and_preamble(_with_second_row(header, rows), rows)


def _named_row(
    rows: Sequence[Row], top: list[Row], width: int, columns: Sequence[Column]
) -> Row | None:
    """Find the row that names most columns. `top` are the rows above the first with values."""
    possible = [row for row in top if not row.comment or _fits(row, width)]
    # A header may have numbers among its names, and a title may look like data.
    possible += [row for row in rows[len(top) :][:30] if not row.comment]
    scores = []
    for row in possible if columns else ():
        values = sum(map(is_value, row.cells))
        named = len(candidates(row.cells[:1000], columns)) if values < len(row.cells) else 0
        if named > min(1, values):
            scores.append(((named, len(row.cells) == width, *_header_score(row, width)), row))
    return max(scores)[1] if scores else None


def _fits(row: Row, width: int) -> bool:
    if row.comment:
        return len(row.cells) == width and not any(map(is_value, row.cells))
    return len(row.cells) >= width


def _filled(row: Row, width: int) -> int:
    return min(sum(map(bool, row.cells)), width)


def _header_score(row: Row, width: int) -> tuple[bool, int, int]:
    """Rank rows as headers: the first of the fullest plain rows, or else the last comment."""
    return not row.comment, _filled(row, width), row.line if row.comment else -row.line


def _after(row: Row) -> int:
    return row.line + row.extra_lines + 1


def _is_data(row: Row, width: int) -> bool:
    values = sum(map(is_value, row.cells))
    if row.comment or (values and len(row.cells) == width):
        return not row.comment
    if values == 1 and is_time(row.cells[0]):
        return False  # The date of the export.
    # A row of the wrong width is damaged data, to be reported, unless it is mostly words.
    starts_with_number = re.fullmatch(r"-?\d[^A-Za-z]*", row.cells[0])
    return bool(starts_with_number) or 2 * values > sum(map(bool, row.cells))


def _with_second_row(header: Header, rows: Sequence[Row]) -> Header:
    """Add a row of units under the header to its names, or skip a row of dashes there."""
    below = next((row for row in rows if row.line > header.line and not row.comment), None)
    if below is None or any(map(is_value, below.cells)) or len(below.cells) > len(header.names):
        return header
    if all(re.fullmatch(r"[-=:+ ]*", cell) for cell in below.cells):
        return replace(header, start=below.line + 1)
    units = [cell.strip("()[] -") for cell in below.cells]
    if 2 * sum(bool(unit_symbol(unit)) for unit in units) < max(sum(map(bool, units)), 1):
        return header
    units += [""] * (len(header.names) - len(units))
    names = (
        f"{name} ({unit})" if unit and split_unit(name)[1] != (unit_symbol(unit) or unit) else name
        for name, unit in zip(header.names, units, strict=True)
    )
    return replace(header, names=tuple(names), start=below.line + 1)


def _with_first_row_and_preamble(header: Header, rows: Sequence[Row]) -> Header:
    first = next((row for row in rows if row.line >= header.start and not row.comment), None)
    above = (
        row for row in rows if row.line != header.line and (not first or row.line < first.line)
    )
    preamble = tuple(" ".join(row.cells) for row in above)
    return replace(header, first_row=tuple(first.cells) if first else (), preamble=preamble)


def check_nothing_lost(header: Header, rows: Sequence[Row], where: str) -> None:
    """Refuse rows of data above the header, which would otherwise be skipped as titles."""
    for row in rows:
        full = row.line < header.line and not row.comment and len(row.cells) == len(header.names)
        if full and 2 * sum(map(is_value, row.cells)) > len(row.cells):
            raise InputError(
                f"{where} {row.line}: this row of data is above the header. "
                "Move the header to the top."
            )


def check_not_shifted(
    header: Header, rows: Sequence[Row], columns: Sequence[Column], where: str
) -> None:
    """Refuse a comment's ``#`` in a cell of its own, which puts each name over the next column.

    A spreadsheet makes that of ``# id x y``. A true column ``#`` holds row numbers.
    """
    body = [row.cells for row in rows if row.line >= header.start and not row.comment]
    if header.names[:1] != ("#",) or max(map(len, body), default=0) != len(header.names) - 1:
        return
    numbers = [int(cells[0]) for cells in body if re.fullmatch(r"[0-9]{1,15}", cells[0])]
    counts = len(numbers) == len(body) and all(b == a + 1 for a, b in pairwise(numbers))
    if not counts or candidates(header.names[-1:], columns):
        raise InputError(
            f"{where} {header.line}: the header starts with a cell '#' and is one cell longer than "
            "the rows, so each name may be above the wrong column. Delete that cell and move "
            "the names to the left, or give the first column another name."
        )


def repeats(cells: Sequence[str], names: Sequence[str]) -> bool:
    """Whether a row is the header again."""
    if not names or header_key(cells[0]) != header_key(names[0]):
        return False
    return list(map(header_key, trimmed(cells))) == list(map(header_key, names))
