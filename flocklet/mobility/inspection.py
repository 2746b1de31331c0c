"""What ``flocklet trace`` tells about a file, and the table that it writes."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from flocklet.files.atomic import writing
from flocklet.files.csv_output import csv_text
from flocklet.mobility.clock import seconds_text
from flocklet.mobility.formats.registry import open_file
from flocklet.mobility.resampling import check_interval
from flocklet.mobility.settings import ReadingSettings, TraceSettings
from flocklet.mobility.trace import Trace
from flocklet.runtime.errors import InputError
from flocklet.runtime.settings import validate

if TYPE_CHECKING:
    import pandas as pd

ROWS_AT_ONCE = 100_000


def read_with_keys(path: Path, assignments: Mapping[str, Any]) -> Trace:
    """Read a file under the keys of ``--set``, with or without ``trace.`` before them."""
    values = {key.removeprefix("trace."): value for key, value in assignments.items()}
    for key in values:
        if key in TraceSettings.model_fields and key not in ReadingSettings.model_fields:
            raise InputError(f"--set: trace.{key} is for a run, not for reading a file. Remove it.")
    return Trace(*open_file(path, validate(ReadingSettings, values, "--set", "trace.")))


def facts(trace: Trace) -> dict[str, Any]:
    """Return the document of ``trace info --json``."""
    names = ("format", "devices", "start", "end", "min", "max", "notes")
    return {name: getattr(trace, name) for name in names}


def describe(trace: Trace) -> str:
    """Return the text of ``trace info``."""
    peak = trace._summary.present(trace._summary.entries).max()
    rows = [
        ("format", trace.format),
        ("devices", f"{trace.devices:,}, at most {peak:,} at once"),
        ("time", f"{seconds_text(trace.start)} to {seconds_text(trace.end)} s"),
    ]
    for axis, least, greatest in zip("xyz", trace.min, trace.max, strict=True):
        rows.append((axis, f"{least:.2f} to {greatest:.2f} m"))
    rows += [("note", note) for note in trace.notes]
    return "\n".join(f"{name:<9}{text}" for name, text in rows)


def convert_file(
    path: Path, out: Path, every: float, assignments: Mapping[str, Any]
) -> tuple[int, tuple[str, ...]]:
    """Write the trace as CSV; return its rows and notes. A file that differs is never replaced."""
    check_interval(every)
    if out.is_dir() or out.suffix.lower() in (".gz", ".xlsx", ".parquet"):
        raise InputError(f"{out}: the table is written as CSV. Give a file name such as out.csv.")
    trace = read_with_keys(path, assignments)
    table = trace.sample(every)
    if not (out.is_file() and out.stat().st_size):
        with writing(out) as stream:
            stream.writelines(_csv_parts(table))
    elif not _holds(out, table):
        raise InputError(f"{out}: this file exists and differs. Give another name, or remove it.")
    return len(table), trace.notes


def _csv_parts(table: "pd.DataFrame") -> Iterator[bytes]:
    for first in range(0, len(table), ROWS_AT_ONCE):
        yield csv_text(table.iloc[first : first + ROWS_AT_ONCE], header=not first).encode()


def _holds(out: Path, table: "pd.DataFrame") -> bool:
    with out.open("rb") as stream:
        same = all(stream.read(len(part)) == part for part in _csv_parts(table))
        return same and not stream.read(1)
