"""Dates and clock times, as seconds."""

import re
from contextlib import suppress
from datetime import timedelta
from typing import Any, Literal, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from flocklet.files.cells import Cells
from flocklet.files.dates import DATE, EPOCH, ORDERS, day_number
from flocklet.runtime.arrays import Floats

TimeForm = Literal["number", "clock", "date", "zoned date"]

DAY = 86_400
_CLOCK = (
    r"(?P<hour>\d{1,4}):(?P<minute>\d\d)(?::(?P<second>\d\d))?(?:[.,](?P<fraction>\d{1,12}))?"
    r"\s*(?:(?P<half>[ap])\.?m\.?)?"
)
_ZONE = r"(?P<zone>(?:z|utc|gmt)?\s*(?:[-+]\d\d?(?::?\d\d)?)?)"
_STAMP = re.compile(rf"(?P<date>{DATE})?(?:(?:^|[t_]|,?\s+(?:at\s+)?){_CLOCK}\s*{_ZONE})?", re.A)
_COMPACT = re.compile(r"^(\d{4})(\d\d)(\d\d)t(\d\d)(\d\d)(\d\d)")
_TICKS = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
_FIX = "Write it as 2024-03-31 14:05:00, with an offset such as +02:00 if it has a zone."


class _Timestamp(NamedTuple):
    date: str
    seconds: int
    fraction: float
    form: TimeForm


def _match(text: str) -> re.Match[str] | None:
    plain = " ".join(text[:100].lower().split())
    return _STAMP.fullmatch(_COMPACT.sub(r"\1-\2-\3t\4:\5:\6", plain))


def is_time(text: str) -> bool:
    """Whether text has the shape of a date or a clock time."""
    found = _match(text)
    return bool(found and found[0])


def holds_times(cells: Cells) -> bool:
    """Whether a column holds dates or clock times rather than numbers, going by its first cell."""
    if not cells.is_text:
        return bool(pa.types.is_temporal(cells.values.type))
    first = cells.values.drop_null()[:1].to_pylist()
    return any(is_time(text) or re.search(r"\d:\d\d", text) for text in first)


def read_times(cells: Cells, unit: str | None) -> tuple[Floats, TimeForm]:
    """Return seconds since 1970 UTC or since midnight, NaN where empty, and the column's form.

    `unit` is the header's, which may settle an order: ``dd/mm/yyyy``, ``mm:ss``.
    """
    if not cells.is_text:
        return _typed(cells.values)
    for zone in (None, "UTC"):
        with suppress(pa.ArrowInvalid):
            kind = pa.timestamp("ns", zone)
            cells.values.slice(0, 1).cast(kind)  # A failing cast is slow, so try one cell first.
            return _typed(cells.values.cast(kind))
    return _written(cells, unit or "")


def _typed(values: Any) -> tuple[Floats, TimeForm]:
    form: TimeForm = "zoned date" if getattr(values.type, "tz", None) else "date"
    if pa.types.is_date(values.type):
        values = values.cast(pa.timestamp("ms"))
    elif pa.types.is_time(values.type):
        values, form = values.cast(pa.time64("ns")), "clock"
    elif pa.types.is_duration(values.type):
        form = "number"
    per_second = _TICKS[values.type.unit]
    whole, ticks = np.divmod(values.cast(pa.int64()).fill_null(0).to_numpy(), per_second)
    return np.where(pc.is_valid(values).to_numpy(), whole + ticks / per_second, np.nan), form


def _written(cells: Cells, unit: str) -> tuple[Floats, TimeForm]:
    texts, codes = cells.distinct()
    stamps: list[_Timestamp] = []
    for code, text in enumerate(texts):
        try:
            stamps.append(_stamp(text, unit))
            _check_same_form(stamps[0].form, stamps[-1].form, texts[0])
        except ValueError as error:
            raise cells.error(int((codes == code).argmax()), str(error)) from None
    days = _days([stamp.date for stamp in stamps], cells, codes, unit)
    seconds = [days[stamp.date] * DAY + stamp.seconds + stamp.fraction for stamp in stamps]
    return np.array([*seconds, np.nan])[codes], stamps[0].form


def _check_same_form(first: TimeForm, form: TimeForm, example: str) -> None:
    if form != first:
        part = "a date" if "clock" in (first, form) else "a zone"
        raise ValueError(f"is mixed with times like '{example}'. Give {part} to all or to none.")


def _stamp(text: str, unit: str) -> _Timestamp:
    found = _match(text)
    if not found:
        raise ValueError(f"is not a date or time in a known form. {_FIX}")
    day = found["date"] or ""
    if not found["hour"]:
        return _Timestamp(day, 0, 0.0, "date")
    seconds = _clock_seconds(found, unit) - _offset(found["zone"])
    form: TimeForm = "clock" if not day else "zoned date" if found["zone"] else "date"
    return _Timestamp(day, seconds, float(f"0.{found['fraction'] or 0}"), form)


def _clock_seconds(found: re.Match[str], unit: str) -> int:
    hour, minute, second = (int(found[part] or 0) for part in ("hour", "minute", "second"))
    of_a_day = found["date"] or found["half"] or found["zone"]
    if not found["second"] and not of_a_day and minute < 60:
        if found["fraction"] or re.fullmatch(r"m+(in)?:s+(ec)?", unit):
            return hour * 60 + minute
        if not re.fullmatch(r"h+:m+(in)?", unit):
            raise ValueError(
                "could be hours and minutes or minutes and seconds. Write all three parts, or "
                "end the header with (hh:mm) or (mm:ss)."
            )
    last_hour = 12 if found["half"] else 24 if of_a_day else hour
    if (
        hour > last_hour
        or minute > 59
        or second > 60
        or (found["fraction"] and not found["second"])
    ):
        raise ValueError(f"is not a time of day. {_FIX}")
    if found["half"]:
        hour = hour % 12 + (12 if found["half"] == "p" else 0)
    return hour * 3600 + minute * 60 + second


def _offset(zone: str) -> int:
    found = re.search(r"([-+])(\d\d?):?(\d\d)?$", zone)
    if not found:
        return 0
    hours, minutes = int(found[2]), int(found[3] or 0)
    if hours > 14 or minutes > 59:
        raise ValueError(f"has an offset that no time zone has. {_FIX}")
    return (hours * 3600 + minutes * 60) * (-1 if found[1] == "-" else 1)


def _days(dates: list[str], cells: Cells, codes: Any, unit: str) -> dict[str, int]:
    """Read all dates in the one order of day, month and year that fits the whole column."""
    distinct = list(dict.fromkeys(dates))
    stated = "".join(dict.fromkeys(re.findall("[dmy]", unit)))
    orders = [stated] if stated in ORDERS else ORDERS
    readings = [[day_number(text, order) if text else 0 for text in distinct] for order in orders]
    whole = [
        [day for day in reading if day is not None] for reading in readings if None not in reading
    ]
    if not whole:
        text = distinct[max(reading.index(None) for reading in readings)]
        problem = f"is not a date, or has its day and month in another order than the rest. {_FIX}"
        raise cells.error(int((codes == dates.index(text)).argmax()), problem)
    for text, *days in zip(distinct, *whole, strict=True):
        if len(set(days)) > 1:
            choices = (EPOCH + timedelta(day) for day in sorted(set(days)))
            raise cells.error(
                int((codes == dates.index(text)).argmax()),
                f"could be {' or '.join(map(str, choices))}. Write dates in that form, or end the "
                "header with (dd/mm/yyyy) or (mm/dd/yyyy).",
            )
    return dict(zip(distinct, whole[0], strict=True))
