"""A GeoLife trajectory, which is an OziExplorer track file: six lines of header, then fixes."""

from bisect import bisect_left
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from flocklet.files.text import read_text
from flocklet.mobility.formats.fixes import Fixes
from flocklet.mobility.formats.gps import log_fixes
from flocklet.mobility.settings import ReadingSettings
from flocklet.runtime.arrays import Floats
from flocklet.runtime.errors import InputError

HEADER_LINES = 6
NO_ALTITUDE = -777
FOOT = 0.3048
DAYS_BEFORE_1970 = 25_569
"""The files count days from 30 December 1899."""


def read_fixes(path: Path, settings: ReadingSettings) -> Fixes:
    """Read the one device of the file. A 1 in the third field starts a new segment."""
    lines = pc.utf8_trim_whitespace(pa.array(read_text(path).split("\n")))
    numbers = np.flatnonzero(pc.binary_length(lines).to_numpy())
    top, rows = lines.take(numbers[:HEADER_LINES]), lines.take(numbers[HEADER_LINES:])
    if any(line.count(",") == 6 and ":" in line for line in top.to_pylist()):
        raise InputError(f"{path}: the six header lines are missing or incomplete. Restore them.")
    numbers = numbers[HEADER_LINES:] + 1
    if (points := _points(rows)) is None:
        bad = bisect_left(range(len(rows)), True, key=lambda at: _points(rows[: at + 1]) is None)
        raise InputError(
            f"{path}, line {numbers[bad]}: cannot read {rows[bad].as_py()!r:.100}. A fix is "
            "'LATITUDE,LONGITUDE,0,FEET,DAYS,DATE,TIME'. Correct or remove it."
        )
    return log_fixes(path, np.array([numbers, 0 * numbers, *points]).T, ["0"], settings)


def _points(rows: Any) -> list[Floats] | None:
    """Return segment, time, longitude, latitude and altitude, or None if any row is faulty."""
    padded = pc.binary_join_element_wise(rows, "", "", ",")  # The date and time may be absent.
    fields = pc.split_pattern(padded, ",")
    try:
        north, east, breaks, feet, days, date, clock = (
            pc.utf8_trim_whitespace(pc.list_element(fields, place)) for place in range(7)
        )
        up = _numbers(pc.if_else(pc.equal(feet, ""), "nan", feet))
        return [
            np.cumsum(_numbers(breaks.cast(pa.int64())) == 1),
            _seconds(days, date, clock),
            _numbers(east),
            _numbers(north),
            np.where(up == NO_ALTITUDE, np.nan, up * FOOT),
        ]
    except pa.ArrowInvalid:
        return None


def _seconds(days: Any, date: Any, clock: Any) -> Floats:
    """Prefer GeoLife's date and time, which are exact, to the count of days."""
    written = pc.match_substring_regex(date, r"^\d{4}-\d\d-\d\d$")
    stamps = pc.if_else(written, pc.binary_join_element_wise(date, clock, "T"), None)
    exact = _numbers(stamps.cast(pa.timestamp("us")).cast(pa.int64())) / 1e6
    with np.errstate(over="ignore", invalid="ignore"):
        counted = (_numbers(pc.if_else(written, None, days)) - DAYS_BEFORE_1970) * 86_400
        return np.where(np.isnan(exact), counted.round(2), exact)


def _numbers(values: Any) -> Floats:
    return np.asarray(values.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False))
