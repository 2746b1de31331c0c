"""Numbers with a decimal point or comma and thousands separators, rounded as `float` rounds."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from flocklet.files.cells import Cells, flags
from flocklet.runtime.arrays import Floats, Ints

_SPACERS = "[ '’\xa0\u2009\u202f]"
_OTHER = {".": ",", ",": "."}
_MARK_NAMES = {".": "point", ",": "comma"}
_EITHER_WAY = r"^[-+−]?[1-9]\d{0,2}[.,]\d{3}$"
_NOT_PER_NUMBER = "is not a number. Correct it, or remove the row."


def _pattern(mark: str) -> str:
    """Match a number whose decimal mark is `mark`, with its thousands grouped or not."""
    other = f"[{_OTHER[mark]}]"
    lakhs = rf"(?:{other}\d\d)+{other}\d{{3}}"
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:(?:{other}\d{{3}})+|(?:{_SPACERS}\d{{3}})+|{lakhs}))"
    return rf"^[-+−]?(?:{whole}(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+−]?\d+)?$"


def _marks_shown(cells: Cells) -> set[str]:
    """Find the decimal mark of the first values that can be read in only one way."""
    for start in range(0, len(cells.values), 10_000):
        part = cells.values.slice(start, 10_000)
        point, comma = (flags(pc.match_substring_regex(part, _pattern(mark))) for mark in ".,")
        if (point != comma).any():
            return {"." if point[(point != comma).argmax()] else ","}
    return set()


@dataclass(frozen=True)
class NumberFormat:
    """Whether a table's numeric `columns` use a decimal point or a decimal comma.

    `semicolons` between cells hint at a locale where 1.234 is over a thousand, and so does a
    decimal comma in the `sample` of cells from all its columns.
    """

    columns: Iterable[Cells]
    semicolons: bool = False
    sample: Iterable[str] = ()

    @cached_property
    def comma_nearby(self) -> bool:
        """Whether the sample has a number that can only have a decimal comma."""
        return any(re.fullmatch(r"-?\d+,(\d\d?|\d{4,})", cell) for cell in self.sample)

    @cached_property
    def marks(self) -> set[str]:
        """The decimal marks of the values that can be read in only one way."""
        texts = (cells for cells in self.columns if cells.is_text and not cells.mixed)
        return {mark for cells in texts for mark in _marks_shown(cells)}

    @cached_property
    def has_commas(self) -> bool:
        """Whether any value has a comma. If none has, the decimal mark is a point."""
        texts = (cells.values for cells in self.columns if cells.is_text)
        return self.comma_nearby or any(_holds(values, b",") for values in texts)


def _holds(values: Any, byte: bytes) -> bool:
    """Search the column's raw bytes, which is fast but can give a false positive."""
    buffers = (chunk.buffers()[2] for chunk in values.chunks)
    return any(byte in buffer.to_pybytes() for buffer in buffers if buffer)


def read_numbers(cells: Cells, number_format: NumberFormat) -> Floats:
    """Return finite numbers, and NaN for empty cells."""
    if pa.types.is_temporal(cells.values.type) and len(cells.values) > cells.values.null_count:
        cells.refuse(cells.values.is_valid(), "is a date or time. Format the column as numbers.")
    values = _parse(cells, number_format) if cells.is_text else cells.values
    values = values.cast(pa.float64(), safe=False)
    cells.refuse(pc.invert(pc.is_finite(values)), "is not a finite number. Correct the row.")
    return np.require(values.to_numpy(), np.float64, "W")


def read_integers(cells: Cells, number_format: NumberFormat) -> Ints:
    """Return whole numbers."""
    values = read_numbers(cells, number_format)
    cells.refuse(values != np.rint(values), "is not a whole number. Correct it.")
    cells.refuse(np.abs(values) >= 2**53, "is too large. Use whole numbers of up to 15 digits.")
    return values.astype(np.int64)


def _parse(cells: Cells, number_format: NumberFormat) -> Any:
    plain = cells.mixed or not (number_format.semicolons or number_format.has_commas)
    mark = "." if plain else _decimal_mark(cells, number_format)
    with suppress(pa.ArrowInvalid):
        if mark == ".":
            return cells.values.cast(pa.float64())
        if not _holds(cells.values, b"."):
            return pc.replace_substring(cells.values, ",", ".").cast(pa.float64())
    if cells.mixed:
        commas = pc.match_substring(cells.values, ",")
        cells.refuse(commas, "is text among numbers. Type it again as a number.")
    bad = flags(pc.invert(pc.match_substring_regex(cells.values, _pattern(mark))))
    if bad.any():
        row = int(bad.argmax())
        if pc.match_substring_regex(cells.values[row], _pattern(_OTHER[mark])).as_py():
            problem = f"does not have the decimal {_MARK_NAMES[mark]} of other rows. Use one mark."
            raise cells.error(row, problem)
        raise cells.error(row, _NOT_PER_NUMBER)
    digits = pc.replace_substring_regex(cells.values, f"[+{_OTHER[mark]}]|{_SPACERS}", "")
    return pc.replace_substring(pc.replace_substring(digits, "−", "-"), mark, ".").cast("float64")


def _decimal_mark(cells: Cells, number_format: NumberFormat) -> str:
    """Find the decimal mark from the column, or else from the table. Refuse an ambiguous one."""
    marks = _marks_shown(cells) or number_format.marks
    if len(marks) == 1:
        return next(iter(marks))
    doubtful = flags(pc.match_substring_regex(cells.values, _EITHER_WAY))
    # Points alone are decimal points, unless they stand among whole numbers, as thousands would.
    among_whole = number_format.semicolons and pc.any(pc.utf8_is_digit(cells.values)).as_py()
    suspect = marks or among_whole or number_format.comma_nearby or _holds(cells.values, b",")
    if suspect and doubtful.any():
        row = int(doubtful.argmax())
        whole, fraction = cells.values[row].as_py().replace(",", ".").split(".")
        raise cells.error(
            row,
            f"could have a decimal mark or a thousands separator. Write {whole}.{fraction}0 or "
            f"{whole}{fraction}, and the rest of the column likewise.",
        )
    return "."
