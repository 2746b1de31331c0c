"""The kinds of value that a scenario's keys take."""

import math
from collections.abc import Callable
from typing import Annotated, Any

from pydantic import Field, PlainSerializer, PlainValidator

_MAX_UNITS = 10**9
_MAX_CELLS = 10**6
_MAX_METRES = 10**12


def _is_number(value: object) -> bool:
    return type(value) is int or (isinstance(value, float) and math.isfinite(value))


def _plain(value: Any) -> Any:
    """Turn numpy's numbers and arrays into Python's."""
    return value.tolist() if hasattr(value, "tolist") else value


def _span(least: int, most: int, whole: bool = True) -> Callable[[Any], tuple[Any, Any]]:
    """Make the validator of a key that takes one number or a range of integers."""

    def check(value: Any) -> tuple[Any, Any]:
        value = _plain(value)
        ends = list(map(_plain, value)) if isinstance(value, list | tuple) else [value, value]
        if len(ends) != 2 or not all(map(_is_number, ends)):
            raise ValueError("should be one number, or a range of integers such as [2, 10]")
        low, high = (int(end) if end == int(end) else end for end in ends)
        if (whole or low != high) and not (isinstance(low, int) and isinstance(high, int)):
            raise ValueError("should hold whole numbers")
        if low > high:
            raise ValueError(f"should have the smaller end first, as in [{high}, {low}]")
        if low < least or high > most:
            raise ValueError(f"should lie between {least} and {most:,}")
        return low, high

    return check


def _rows_of(example: list[int]) -> Callable[[Any], tuple[tuple[float, ...], ...]]:
    """Make the validator of a key that takes a list of points or of boxes."""

    def check(value: Any) -> tuple[tuple[float, ...], ...]:
        rows = _plain(value)
        if not isinstance(rows, list | tuple) or not all(
            isinstance(row, list | tuple) and len(row) == len(example) and all(map(_is_place, row))
            for row in rows
        ):
            names = "[x, y]" if len(example) == 2 else "[x0, y0, x1, y1]"
            raise ValueError(f"should be a list of {names} in metres, such as [{example}]")
        for row in rows:
            if len(row) == 4 and not (row[0] < row[2] and row[1] < row[3]):
                raise ValueError(f"should have x0 < x1 and y0 < y1, which {list(row)} has not")
        return tuple(tuple(map(float, row)) for row in rows)

    return check


def _is_place(value: Any) -> bool:
    return _is_number(value) and abs(value) <= _MAX_METRES


_as_lists = PlainSerializer(lambda rows: list(map(list, rows)))
_as_written = PlainSerializer(lambda span: span[0] if span[0] == span[1] else list(span))

Units = Annotated[tuple[int, int], PlainValidator(_span(0, _MAX_UNITS)), _as_written]
Count = Annotated[tuple[int, int], PlainValidator(_span(1, _MAX_UNITS)), _as_written]
Reach = Annotated[tuple[float, float], PlainValidator(_span(0, _MAX_CELLS, False)), _as_written]
Number = Annotated[float, Field(strict=True)]
Positive = Annotated[float, Field(strict=True, gt=0)]
Chance = Annotated[float, Field(strict=True, ge=0, le=1)]
Flag = Annotated[bool, Field(strict=True)]
Seconds = Annotated[float, Field(strict=True, ge=0, le=1e9)]
Points = Annotated[tuple[tuple[float, ...], ...], PlainValidator(_rows_of([0, 50])), _as_lists]
Boxes = Annotated[
    tuple[tuple[float, ...], ...], PlainValidator(_rows_of([0, 0, 100, 50])), _as_lists
]


# For the constants of built-in policies. Within these limits their sums do not overflow.
Amount = Annotated[float, Field(strict=True, ge=0, le=1000)]
Size = Annotated[float, Field(strict=True, ge=0.001, le=1000)]
Repeats = Annotated[int, Field(strict=True, ge=1, le=1000)]
