"""Handing a results folder to the report, and writing the report into it."""

import hashlib
import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from flocklet.analysis.comparison import Comparison
from flocklet.analysis.report.page import build_report
from flocklet.analysis.report.sampling import select
from flocklet.analysis.report.source import Columns, Source
from flocklet.arrays import Ints
from flocklet.errors import InputError
from flocklet.files import atomic
from flocklet.files.csv_output import restore
from flocklet.results.layout import FAILURES, REPORT
from flocklet.results.run import Run

_FIGURES = "figures"
_HASHES = ".report.json"
"""The SHA-256 of each file that the last report wrote, which tells ours from the user's."""


@dataclass(frozen=True)
class _Streamed:
    """A run whose tables are read a row group at a time."""

    run: Run

    @property
    def description(self) -> Mapping[str, Any]:
        return self.run._description

    def parts(self, table: str, columns: Sequence[str] | None, slots: Ints) -> Iterator[Columns]:
        with self.run._parquet(table) as file:
            names = list(columns or file.schema_arrow.names)
            for group in range(file.num_row_groups):
                span = file.metadata.row_group(group).column(0).statistics
                if group and span and not ((span.min <= slots) & (slots <= span.max)).any():
                    continue
                rows = file.read_row_group(group, list({"slot", *names}), use_threads=False)
                part = {name: rows[name].to_numpy() for name in names}
                yield select(part, np.isin(rows["slot"].to_numpy(), slots))


def write_report(
    folder: Path,
    manifest: dict[str, Any],
    comparison: Comparison,
    notes: list[str],
    open_run: Callable[[str], Run],
) -> Path:
    """Write report.html and the figures folder, and return the page's path."""
    failures = _failures(folder / FAILURES)
    source = Source(manifest, comparison, notes, failures, lambda name: _Streamed(open_run(name)))
    report = build_report(source)
    files = {f"{_FIGURES}/{name}": content for name, content in report.figures.items()}
    _replace(folder, {**files, REPORT: report.html.encode(errors="backslashreplace")})
    return folder / REPORT


def _failures(path: Path) -> pd.DataFrame:
    if not path.is_file():
        return pd.DataFrame()
    try:
        return pd.read_csv(path, dtype=str, keep_default_na=False).map(restore)
    except ValueError as error:
        raise InputError(f"{path} is damaged. Repeat the sweep, which writes it again.") from error


def _replace(folder: Path, files: Mapping[str, bytes]) -> None:
    """Replace the last report. A user's file in the way, or one they edited, is renamed."""
    hashes = _read_hashes(folder)

    def ours(path: Path) -> bool:
        digest = hashes.get(path.relative_to(folder).as_posix())
        return digest is not None and path.is_file() and digest == _sha256(path.read_bytes())

    stale = {path for path in (folder / _FIGURES).glob("*") if ours(path)}
    try:
        for name, content in files.items():
            path = folder / name
            stale.discard(path)
            if path.exists() and not ours(path) and not _holds(path, content):
                names = (path.with_stem(f"{path.stem}.kept-{number}") for number in count(1))
                path.rename(next(free for free in names if not free.exists()))
            atomic.write_bytes(path, content)
            hashes[name] = _sha256(content)
        for path in stale:
            path.unlink()
    finally:
        atomic.write_text(folder / _HASHES, json.dumps(hashes, indent=1))


def _holds(path: Path, content: bytes) -> bool:
    return path.is_file() and path.read_bytes() == content


def _read_hashes(folder: Path) -> dict[str, str]:
    try:
        return dict(json.loads((folder / _HASHES).read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}


def _sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
