"""The runs that a manifest describes, and their rows in a folder's CSV files."""

import csv
import math
from collections.abc import Iterable, Iterator, Mapping, Set
from itertools import islice
from pathlib import Path
from typing import Any

from flocklet.analysis.recheck.findings import Finding
from flocklet.analysis.shared_runs import varied_in_run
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
        self.manifest, self.metrics_only = manifest, bool(manifest["metrics_only"])
        if not all(each.keys() >= {"name", "sha256"} for each in manifest.get("metrics", ())):
            raise ValueError("a metric has no name or no hash")
        self._keys = ["scenario", *cases[0]["varied"], "seed", "policy"]
        self._seeds = range(seeds["first"], seeds["first"] + seeds["count"])
        self._runs: dict[Labels, tuple[Mapping[str, Any], Mapping[str, Any]]] = {}
        """The case and policy of each run, by its labels without the seed."""
        self._recorded: dict[int, dict[str, Any]] = {}
        for case in cases:
            self._recorded[id(case)] = _settings(case, case["sha256"])
            for policy in manifest["policies"]:
                row = {**case, **varied_in_run(case, policy["name"]), "policy": policy["name"]}
                *labels, _, name = self.labels(row)
                own = {key: policy[key] for key in ("kind", "sha256")}
                if changed := case.get("parameters", {}).get(policy["name"]):
                    own["parameters"] = changed
                self._runs[*labels, name] = case, own

    def labels(self, row: Mapping[str, Any]) -> Labels:
        """Return the labels of a summary's row."""
        return tuple(_text(row.get(key)) for key in self._keys)

    def has(self, labels: Labels) -> bool:
        """Tell whether the manifest describes such a run."""
        *case, seed, policy = labels
        seeded = seed.isdecimal() and len(seed) < 20 and int(seed) in self._seeds
        return seeded and (*case, policy) in self._runs

    def absent(self, present: Set[Labels]) -> Iterator[str]:
        """Describe the first few of the runs that are not `present`."""
        every = ((*case, str(seed), policy) for *case, policy in self._runs for seed in self._seeds)
        missing = (labels for labels in every if labels not in present)
        for labels in islice(missing, _MAX_NAMED):
            named = ", ".join(map(" ".join, zip(self._keys, labels, strict=True)))
            yield f"there is no run with {named}"
        if next(missing, None):
            yield "more runs are missing. Repeat the command that made the folder to finish it"

    def disagreements(self, labels: Labels, description: Mapping[str, Any]) -> list[str]:
        """Return the dotted keys in which a run's description departs from the manifest."""
        case, policy = self._runs[*labels[:-2], labels[-1]]
        try:
            # Inputs may move before a run is resumed, and older runs do not record their hashes.
            inputs = description.get("inputs", case["sha256"])
            theirs = _settings(description, inputs) | {"policy": description["policy"]}
        except MALFORMED:
            return ["settings"]
        ours = self._recorded[id(case)] | {"policy": policy}
        # A run from before a key existed had it at its default.
        theirs = {key: ours.get(key) for key in case.get("defaults", ())} | theirs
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


def _settings(holder: Mapping[str, Any], inputs: Mapping[str, str]) -> dict[str, Any]:
    """Return a case's settings by dotted key, with the hash of each input in place of its path."""
    tables = [(name, keys) for name, keys in holder["settings"].items() if name != "policy"]
    return {f"{name}.{key}": value for name, keys in tables for key, value in keys.items()} | {
        **inputs
    }
