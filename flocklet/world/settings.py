"""The tables of a scenario file that describe the world and its rules."""

import math
from collections.abc import Callable
from typing import Annotated, Any, Literal

from pydantic import Field, PlainSerializer, PlainValidator, model_validator

from flocklet.runtime.settings import Settings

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
Seconds = Annotated[float, Field(strict=True, ge=0, le=1e9)]
Points = Annotated[tuple[tuple[float, ...], ...], PlainValidator(_rows_of([0, 50])), _as_lists]
Boxes = Annotated[
    tuple[tuple[float, ...], ...], PlainValidator(_rows_of([0, 0, 100, 50])), _as_lists
]


class GridSettings(Settings):
    """The ``[grid]`` table, in metres."""

    cell: Positive = 20.0
    origin: Annotated[list[Number], Field(min_length=2, max_length=3)] | None = None


class DemandSettings(Settings):
    """The ``[demand]`` table."""

    range: Units = (2, 10)
    priority_share: Chance | None = None


class FleetSettings(Settings):
    """The ``[fleet]`` table. Radius and step are in cells."""

    count: Annotated[int, Field(strict=True, ge=1)] = 16
    capacity: Count = (140, 170)
    radius: Reach = (3, 3)
    max_step: Reach = (2, 3)
    start: str = "auto"
    start_file: str | None = None
    battery_joules: Positive | None = None
    depots: Points | None = None
    swap_seconds: Seconds | None = None
    stagger_swaps: Annotated[bool, Field(strict=True)] | None = None
    weight_newtons: Annotated[Positive, Field(le=1e6)] | None = None

    @model_validator(mode="after")
    def _one_start(self) -> "FleetSettings":
        if self.start_file is not None and self.start != "auto":
            raise ValueError("has both start and start_file. Keep one of them")
        return self


class AirspaceSettings(Settings):
    """The ``[airspace]`` table."""

    no_fly: Boxes | None = None
    no_fly_file: str | None = None


class SwarmSettings(Settings):
    """The ``[swarm]`` table."""

    theta: Annotated[Positive, Field(le=1000)] = 1.5
    rules: Literal["safe", "paper"] = "safe"
    association: Literal["nearest", "sticky"] = "nearest"


class RadioSettings(Settings):
    """The ``[radio]`` table. The range is in cells, and defaults to each cloudlet's radius."""

    range: Reach | None = None
    loss: Chance = 0.0
    delay_ms: Reach = (0, 0)
    timeout_ms: Annotated[Number, Field(ge=0)] = 100.0

    @property
    def arrival_chance(self) -> float:
        """The chance that a message is neither lost nor later than the timeout."""
        low, high = self.delay_ms
        in_time = (math.floor(self.timeout_ms - low) + 1) / (high - low + 1)
        return (1 - self.loss) * min(max(in_time, 0.0), 1.0)


class FaultSettings(Settings):
    """The ``[faults]`` table."""

    cloudlet_failure: Chance = 0.0
    recovery_slots: Count = (3, 3)
    coordinator_down: Units | None = None
