"""From cells to the values of each kind of `Column`."""

import re
import unicodedata
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from flocklet.files.cells import Cells, cell_text
from flocklet.files.columns import Column
from flocklet.files.csv_output import restore
from flocklet.files.numbers import NumberFormat, read_integers, read_numbers
from flocklet.files.times import TimeForm, holds_times, read_times
from flocklet.files.units import METRES, SECONDS, scaled
from flocklet.runtime.arrays import Floats
from flocklet.runtime.errors import InputError

_WHOLE = re.compile(r"(-?\d+)(?:[.,](?:00?|0{4,}))?")  # With three zeros it may be a thousand.
_SHORTENED = re.compile(r"\d(?:[.,]\d{1,5})?E\+[12]\d")
_EPOCH_WORDS = ("utc", "unix", "epoch", "posix")
_YEAR_5000 = 1e11
_SPREADSHEET_DAYS = (32_874, 54_789)  # The years 1990 to 2050.


class Converted(NamedTuple):
    """A column's values, the unit that they are now in, and for times their written form."""

    values: NDArray[Any]
    unit: str | None = None
    form: TimeForm | None = None


def convert(
    cells: Cells, column: Column, unit: str | None, number_format: NumberFormat, from_csv: bool
) -> Converted:
    """Give `cells` the type of `column`, or raise an `InputError` about the first bad one."""
    if cells.values.null_count and (not column.allow_empty or column.kind == "integer"):
        row = int(cells.values.is_null().to_numpy().argmax())
        raise InputError(
            f"{cells.where(row)}: column {cells.header:.60} is empty. Fill it or remove the row."
        )
    if column.kind == "text":
        return Converted(_texts(cells, from_csv))
    if column.kind == "integer":
        return Converted(read_integers(cells, number_format), unit)
    if column.kind == "time" and holds_times(cells):
        seconds, form = read_times(cells, unit)
        return Converted(seconds, "s", form)
    values = read_numbers(cells, number_format)
    if column.kind == "time":
        unit = None if unit in _EPOCH_WORDS else unit
        if unit is None:
            _check_seconds(values, cells)
        return Converted(_in_base_unit(values, cells, unit, SECONDS), unit and "s", "number")
    if column.kind == "length":
        return Converted(_in_base_unit(values, cells, unit, METRES), unit and "m")
    return Converted(values, unit)


def _check_seconds(values: Floats, cells: Cells) -> None:
    """Refuse numbers without a unit that are probably milliseconds or a spreadsheet's dates."""
    cells.refuse(
        values > _YEAR_5000,
        "is too large for seconds. For milliseconds, call the column time_ms or end its header "
        "with (ms); likewise (us) and (ns). Write a date as 2024-03-31 14:05:00.",
    )
    first, last = _SPREADSHEET_DAYS
    if not ((values < first) | (values > last)).any():
        cells.refuse(
            np.abs(values - values.round(3)) > 1e-6,
            "could be seconds or a spreadsheet's date, which counts days. End the header with (s) "
            "or (days), or format the column as dates.",
        )


def _in_base_unit(
    values: Floats, cells: Cells, unit: str | None, factors: dict[str, Fraction]
) -> Floats:
    if unit is None:
        return values
    if unit not in factors:
        raise InputError(
            f"{cells.where(0)}: column {cells.header:.60} is in {unit!r:.40}, which cannot be "
            f"converted. Give it in one of {', '.join(factors)}, and say which in the header."
        )
    with np.errstate(over="ignore"):
        converted = scaled(values, factors[unit])
    cells.refuse(np.isinf(converted), "is too large. Correct it, or remove the row.")
    return converted


def _one_spelling(text: str) -> str:
    """Normalise accents and spaces, so that ids that look the same are equal."""
    return unicodedata.normalize("NFC", text).replace("\xa0", " ").replace("\u200b", "")


def _texts(cells: Cells, from_csv: bool) -> NDArray[np.object_]:
    texts, codes = cells.distinct()
    if pa.types.is_floating(cells.values.type):
        rounded = np.abs(cells.values.to_numpy()) >= 2**53
        cells.refuse(rounded, "is too long for a number and has lost digits. Store it as text.")
        texts = [cell_text(float(text)) for text in texts]
    elif all(map(_WHOLE.fullmatch, texts)):
        texts = [_WHOLE.sub(r"\1", text) for text in texts]
    for code, text in enumerate(texts):
        if _SHORTENED.fullmatch(text):
            problem = "was shortened by a spreadsheet. Format the column as text and fill it again."
            cells.refuse(codes == code, problem)
    texts = [text if text.isascii() else _one_spelling(text) for text in texts]
    return np.array([*(map(restore, texts) if from_csv else texts), ""], dtype=object)[codes]
