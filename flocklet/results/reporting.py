"""Handing a results folder to the report, and writing the report into it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from flocklet.analysis.comparison import Comparison
from flocklet.analysis.report.figure_objects import FigureObjects
from flocklet.analysis.report.page import build_report, draw_figures
from flocklet.analysis.report.sampling import select
from flocklet.analysis.report.source import OPTIONAL, Columns, Source
from flocklet.files import atomic
from flocklet.files.csv_output import restore
from flocklet.results.disk_errors import explaining_the_disk
from flocklet.results.layout import FIGURES, REPORT
from flocklet.results.own_files import OwnFiles, kept_name
from flocklet.runtime.arrays import Ints
from flocklet.runtime.errors import InputError

_LABELS = 4
"""Run, scenario, policy and seed open a summary's row, and the varied keys follow."""


@dataclass(frozen=True)
class StreamedRun:
    """A run whose tables are read a row group at a time."""

    description: Mapping[str, Any]
    open_table: Callable[[str], AbstractContextManager[Any]]
    with_trace_ids: Callable[[pd.DataFrame], pd.DataFrame]

    def parts(self, table: str, columns: Sequence[str] | None, slots: Ints) -> Iterator[Columns]:
        """Yield these columns of the rows of `slots`."""
        with self.open_table(table) as file:
            stored = file.schema_arrow.names
            names = [name for name in columns or stored if name in stored or name not in OPTIONAL]
            for group in range(file.num_row_groups):
                span = file.metadata.row_group(group).column(0).statistics
                if group and span and not ((span.min <= slots) & (slots <= span.max)).any():
                    continue
                rows = file.read_row_group(group, list({"slot", *names}), use_threads=False)
                part = {name: rows[name].to_numpy() for name in names}
                yield select(part, np.isin(rows["slot"].to_numpy(), slots))


def write_report(folder: Path, source: Source) -> Path:
    """Write report.html and the figures folder, and return the page's path."""
    report = build_report(source)
    files = {f"{FIGURES}/{name}": content for name, content in report.figures.items()}
    with explaining_the_disk(folder, "the report", "flocklet report"):
        _replace(folder, {**files, REPORT: report.html.encode(errors="backslashreplace")})
    return folder / REPORT


def report_figures(source: Source) -> dict[str, Figure]:
    """Return the report's figures by name."""
    drawn = FigureObjects()
    draw_figures(source, drawn)
    return drawn.figures


def run_figures(run: StreamedRun) -> dict[str, Figure]:
    """Return the figures that the report of this run alone would have."""
    description = run.description
    row = {key: np.nan if value is None else value for key, value in description["summary"].items()}
    varied, policy = (
        list(takewhile(lambda key: "." in key, list(row)[_LABELS:])),
        description["summary"]["policy"],
    )
    comparison = Comparison(pd.DataFrame([row]), varied, [policy])
    manifest = {"metrics_only": "devices.parquet" not in description["sha256"]}
    return report_figures(Source(manifest, comparison, (), pd.DataFrame(), lambda _: run))


def read_failures(path: Path) -> pd.DataFrame:
    """Return failures.csv as text, or an empty table."""
    if not path.is_file():
        return pd.DataFrame()
    try:
        return pd.read_csv(path, dtype=str, keep_default_na=False).map(restore)
    except ValueError as error:
        raise InputError(f"{path} is damaged. Repeat the sweep, which writes it again.") from error


def _replace(folder: Path, files: Mapping[str, bytes]) -> None:
    """Replace the last report. A user's file in the way, or one they edited, is renamed."""
    ours = OwnFiles(folder)
    stale = {path for path in (folder / FIGURES).glob("*") if path in ours}
    try:
        for name, content in files.items():
            path = folder / name
            stale.discard(path)
            if path.exists() and path not in ours and not _holds(path, content):
                path.rename(kept_name(path))
            atomic.write_bytes(path, content)
            ours.add(path)
        for path in stale:
            path.unlink()
    finally:
        ours.save()


def _holds(path: Path, content: bytes) -> bool:
    return path.is_file() and path.read_bytes() == content
