"""The runs that a manifest describes, and their rows in a folder's CSV files."""

import csv
import math
from collections.abc import Iterable, Iterator, Mapping, Set
from itertools import islice
from pathlib import Path
from typing import Any

from flocklet.analysis.recheck.findings import Finding
from flocklet.files.csv_output import restore

MALFORMED = (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError, csv.Error)
"""What reading a file of unknown content may raise."""

Labels = tuple[str, ...]
"""A run's scenario and varied values, then its seed and policy, as a CSV file spells them."""

_MAX_NAMED = 20


class ExpectedRuns:
    """The runs that a folder should hold: every case with every seed and policy."""

    def __init__(self, manifest: Mapping[str, Any]) -> None:
        cases, seeds = manifest["cases"], manifest["seeds"]
        self.metrics_only = bool(manifest["metrics_only"])
        self._keys = ["scenario", *cases[0]["varied"], "seed", "policy"]
        self._cases = {self.labels(case | case["varied"])[:-2]: _settings(case) for case in cases}
        self._seeds = range(seeds["first"], seeds["first"] + seeds["count"])
        self._policies = {
            _text(each["name"]): {"kind": each["kind"], "sha256": each["sha256"]}
            for each in manifest["policies"]
        }

    def labels(self, row: Mapping[str, Any]) -> Labels:
        """Return the labels of a summary's row."""
        return tuple(_text(row.get(key)) for key in self._keys)

    def has(self, labels: Labels) -> bool:
        """Tell whether the manifest describes such a run."""
        seed, policy = labels[-2:]
        seeded = seed.isdecimal() and len(seed) < 20 and int(seed) in self._seeds
        return labels[:-2] in self._cases and seeded and policy in self._policies

    def absent(self, present: Set[Labels]) -> Iterator[str]:
        """Describe the first few of the runs that are not `present`."""
        every = ((*c, str(s), p) for c in self._cases for s in self._seeds for p in self._policies)
        missing = (labels for labels in every if labels not in present)
        for labels in islice(missing, _MAX_NAMED):
            named = ", ".join(map(" ".join, zip(self._keys, labels, strict=True)))
            yield f"there is no run with {named}"
        if next(missing, None):
            yield "more runs are missing. Repeat the command that made the folder to finish it"

    def disagreements(self, labels: Labels, description: Mapping[str, Any]) -> list[str]:
        """Return the dotted keys in which a run's description departs from the manifest."""
        try:
            theirs = _settings(description) | {"policy": description["policy"]}
        except MALFORMED:
            return ["settings"]
        ours = self._cases[labels[:-2]] | {"policy": self._policies[labels[-1]]}
        return [key for key in ours | theirs if ours.get(key) != theirs.get(key)]


def read_rows(path: Path, findings: list[Finding]) -> list[dict[str, str]]:
    """Return the rows of a CSV file, if it is there. If it is damaged, add a finding."""
    try:
        with path.open(encoding="utf-8-sig", newline="") as stream:
            # A failed run's error can be of any length.
            csv.field_size_limit(max(csv.field_size_limit(), min(path.stat().st_size, 2**31 - 1)))
            header, *rows = (list(map(restore, row)) for row in csv.reader(stream) if row)
            return [dict(zip(header, row, strict=True)) for row in rows]
    except FileNotFoundError:
        return []
    except MALFORMED:
        findings.append(Finding(None, path.name, None, "damaged", "it cannot be read"))
        return []


def compare_with_summary(
    rows: list[dict[str, str]], runs: Iterable[tuple[str, Mapping[str, Any]]], table: str
) -> Iterator[Finding]:
    """Compare the `rows` of the folder's summary with each named run's own."""
    unmatched: dict[str, list[dict[str, str]]] = {}
    for row in rows:
        unmatched.setdefault(row.get("run", ""), []).append(row)
    for name, own in runs:
        if not unmatched.get(name):
            yield Finding(name, table, None, "missing", "the run has no row")
            continue
        row = unmatched[name].pop(0)
        for key in {**own, **row}:
            if not _cell_equals(cell := row.get(key, ""), value := own.get(key)):
                what = f"it is {cell!r:.40}, and the run has {value!r:.40}"
                yield Finding(name, table, None, key, what)
    for name, left in unmatched.items():
        if left:
            yield Finding(name, table, None, "extra", "the row belongs to no valid run")


def _cell_equals(cell: str, value: object) -> bool:
    """Compare a CSV cell with a value, allowing for a spreadsheet's rounding to 15 digits."""
    try:
        return cell == _text(value) or (
            isinstance(value, int | float) and math.isclose(float(cell), value, rel_tol=1e-14)
        )
    except (ValueError, OverflowError):
        return False


def _text(value: object) -> str:
    return "" if value is None else str(value).encode(errors="backslashreplace").decode()


def _settings(holder: Mapping[str, Any]) -> dict[str, Any]:
    """Return the settings by dotted key, without paths: inputs may move before a run is resumed."""
    tables = holder["settings"].items()
    flat = {f"{table}.{key}": value for table, keys in tables for key, value in keys.items()}
    paths = ("trace.path", "fleet.start_file", "airspace.no_fly_file")
    return {key: flat[key] for key in flat if key not in paths}
