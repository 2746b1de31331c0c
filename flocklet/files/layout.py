"""Which delimiter a table in text uses."""

import csv
import re
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from flocklet.files import limits
from flocklet.files.columns import Column
from flocklet.files.header import (
    SAMPLE_ROWS,
    Header,
    Row,
    find_header,
    is_value,
    trimmed,
    usual_width,
)
from flocklet.files.text import utf8_blocks
from flocklet.files.units import unit_symbol
from flocklet.runtime.errors import InputError

_DELIMITERS = ("\t", ";", "|", ",", " ")  # A tie goes to the one least likely inside a cell.
_CUT_NUMBERS = re.compile(r"\d+\s+[-+]?\d+")
_NUMBERS = re.compile(r"[-+.,\deE]+(\s+[-+.,\deE]+)+")
SPREADSHEET_ERROR = re.compile(r"#(N/A|NV|[A-Z/0]+[!?]|#+)$")


@dataclass(frozen=True)
class Layout:
    """A text table's `delimiter` (a space stands for any run of blanks), top rows and header."""

    delimiter: str
    rows: list[Row]
    header: Header


def find_layout(path: Path | str, columns: Sequence[Column]) -> Layout:
    """Choose the delimiter that finds most of `columns`, then the one that fits most rows."""
    lines = _with_wrapped_cells_joined(_top_lines(path))
    delimiters: Sequence[str] = _DELIMITERS
    if lines and (stated := re.fullmatch(r'(?i)"?sep=(.)"?[,;\t ]*', lines[0][1])):
        delimiters, lines = [d for d in _DELIMITERS if d == stated[1]] or _DELIMITERS, lines[1:]

    @cache
    def split_at(delimiter: str) -> Layout:
        rows = [row for number, line in lines if (row := _row(number, line, delimiter)).cells]
        return Layout(delimiter, rows, find_header(rows, columns))

    text = "".join(line for _, line in lines)
    present = [delimiter for delimiter in delimiters if delimiter in text and delimiter != " "]
    # Split at its blanks, a header such as "Site cost" names more columns than it has.
    layouts = [each for each in map(split_at, present) if _plainly_delimited(each, columns)]
    if not layouts:
        # Delimiters that do not occur all give the same single column, so one of them is enough.
        absent = [delimiter for delimiter in delimiters if delimiter not in (*present, " ")]
        layouts = [split_at(delimiter) for delimiter in delimiters if delimiter not in absent[1:]]
    return max(layouts, key=lambda layout: _score(layout, columns))


def _body(layout: Layout) -> list[Row]:
    return [row for row in layout.rows if row.line >= layout.header.start and not row.comment]


def _plainly_delimited(layout: Layout, columns: Sequence[Column]) -> bool:
    """Whether the delimiter splits both the header and the rows, with no two numbers in a cell."""
    body = _body(layout)
    return (
        layout.delimiter != " "
        and len(layout.header.matches(columns)) > 1
        and len(layout.header.names) >= usual_width(body)[0] > 1
        and not any(_NUMBERS.fullmatch(cell) for row in body for cell in row.cells)
    )


def _score(layout: Layout, columns: Sequence[Column]) -> tuple[int, ...]:
    header, body = layout.header, _body(layout)
    width, fitting = usual_width(body)
    splits = (width if body else header.width) > 1
    # Split at its commas, "1,5 200,5" has the cell "5 200".
    cut = layout.delimiter == "," and any(
        _CUT_NUMBERS.fullmatch(c) for row in body for c in row.cells
    )
    return (
        len(header.matches(columns)),
        splits and any(map(is_value, header.first_row)) and (bool(header.names) or not cut),
        splits and 2 * fitting >= len(body),
        len(header.names) >= width or not header.names,
    )


def _with_wrapped_cells_joined(lines: list[tuple[int, str]]) -> list[tuple[int, str]]:
    """Join the lines of a row that has a line break between quotes, as wrapped headers do."""
    joined: list[tuple[int, str]] = []
    for number, line in lines:
        first, before = joined[-1] if joined else (0, "")
        is_open = before.count('"') % 2 and re.search(r'(^|[,;\t|])"[^"]*$', before)
        if is_open and number - first < 10 and not before.startswith("#"):
            joined[-1] = first, before + "\n" * (number - first - before.count("\n")) + line
        else:
            joined.append((number, line))
    return joined


def _top_lines(path: Path | str) -> list[tuple[int, str]]:
    """Return the first lines that are not empty, with their numbers. Of many comments, the last."""
    lines: list[tuple[int, str]] = []
    number = plain = size = 0
    with closing(utf8_blocks(path, 1 << 16, limit=limits.TABLE_BYTES)) as blocks:
        for line in (line for block in blocks for line in block.decode().split("\n")[:-1]):
            number += 1
            if not line.strip(" \t,;|"):
                continue
            lines.append((number, line))
            if not line.lstrip().startswith("#"):
                plain, size = plain + 1, size + len(line)
            elif len(lines) > 5 * SAMPLE_ROWS and lines[-2][1].lstrip().startswith("#"):
                del lines[-2]
            if plain >= SAMPLE_ROWS or (plain >= 8 and size > 20_000):
                break
    if any(max(map(line.count, "\t;|,")) >= limits.TABLE_COLUMNS for _, line in lines) or any(
        len(line.split(None, limits.TABLE_COLUMNS)) > limits.TABLE_COLUMNS for _, line in lines
    ):
        raise InputError(
            f"{path}: it has more than {limits.TABLE_COLUMNS:,} columns, which is past the limit. "
            "Check that it is the right file."
        )
    return lines


def split_line(line: str, delimiter: str) -> list[str]:
    """Split one line into cells, ignoring any error in its quotes."""
    if '"' not in line:
        return line.split(None if delimiter == " " else delimiter)
    try:
        return next(
            csv.reader([spaced(line, delimiter)], delimiter=delimiter, skipinitialspace=True)
        )
    except csv.Error:
        return [line]


def spaced(line: str, delimiter: str) -> str:
    """Prepare a line for the `csv` module, which knows only one kind of blank."""
    return line.replace("\t", " ").strip() if delimiter == " " else line


def _row(number: int, line: str, delimiter: str) -> Row:
    cells = trimmed(split_line(line, delimiter))
    comment = line.lstrip().startswith("#") and not SPREADSHEET_ERROR.match("".join(cells[:1]))
    if comment and cells[0] == "#" and delimiter != " " and not any(map(is_value, cells)):
        comment = False  # A header whose first column, of row numbers, is called "#".
    elif comment:
        cells = trimmed(
            split_line(re.sub(r"(?i)^[\s#]+((columns|fields)\s*:)?", "", line), delimiter)
        )
    if delimiter == " " and not any(map(is_value, cells)):
        cells = _with_units_joined(cells)
    return Row(number, [cell.replace("\n", " ") for cell in cells], comment, line.count("\n"))


def _with_units_joined(words: list[str]) -> list[str]:
    """Keep ``x (m)`` as one name where blanks also separate the names."""
    names: list[str] = []
    for word in words:
        if names and word.startswith(("(", "[")) and not unit_symbol(names[-1]):
            names[-1] += f" {word}"
        else:
            names.append(word)
    return names
