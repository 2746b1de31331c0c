"""The time of each row of a table: written, counted in frames, or an interval apart."""

import numpy as np

from flocklet.files.table import Table
from flocklet.mobility.settings import ReadingSettings
from flocklet.runtime.arrays import Floats, Ints
from flocklet.runtime.errors import InputError

LATEST_SECONDS = 1e11
"""Seconds since 1970 stay below this, and milliseconds since 1973 above."""


def seconds(table: Table, settings: ReadingSettings, *, are_lines: bool) -> Floats | None:
    """Return the time of each row, or None where ``trace.interval`` takes its place."""
    has_times = "time" in table or "frame" in table
    if are_lines and settings.interval is None:
        raise InputError(
            f"{table.source}: a row holds a whole line, whose points have no times. "
            "Give the seconds between them, as in --set trace.interval=15."
        )
    if has_times and not are_lines and settings.interval is not None:
        raise InputError(f"{table.source}: each row has its own time. Remove trace.interval.")
    if "frame" in table and settings.fps is not None:
        with np.errstate(over="ignore"):
            counted: Floats = table["frame"] / settings.fps
        return counted
    if settings.fps is not None:
        raise InputError(
            f"{table.source}: trace.fps does not apply, as the table has no frames. "
            "Remove it, or call that column 'frame' in trace.columns."
        )
    if not has_times:
        return None
    table.require(
        np.abs(table["time"]) < LATEST_SECONDS,
        "time",
        "is too large for seconds. For milliseconds, call the column time_ms in the header or in "
        "trace.columns; write a date as 2024-03-31 14:05:00.",
    )
    return table["time"]


def rows_before(groups: Ints) -> Ints:
    """Give each row the number of earlier rows in its group."""
    order = groups.argsort(kind="stable")
    counts = np.empty_like(order)
    counts[order] = np.arange(len(order)) - groups[order].searchsorted(groups[order])
    return counts
