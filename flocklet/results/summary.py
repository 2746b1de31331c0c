"""Reading summary.csv, with the manifest's help."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from flocklet.analysis.comparison import Comparison
from flocklet.analysis.shared_runs import varied_in_run
from flocklet.files.csv_output import restore
from flocklet.results.from_tables import SINCE_VERSION_0_4, Values
from flocklet.results.layout import MANIFEST, SUMMARY
from flocklet.runtime.errors import InputError

_NAMES = ["run", "scenario", "policy"]
_MANIFEST_KEYS = {"name", "engine", "package_version", "metrics_only", "seeds"}
_CASE_KEYS = {"scenario", "varied", "settings", "sha256"}


def read_summary(
    folder: Path, manifest: dict[str, Any], newer_measures: Callable[[str], Values]
) -> tuple[pd.DataFrame, Comparison]:
    """Return the folder's summary, or raise `InputError` if it is not as Flocklet wrote it.

    In the comparison, a run that belongs to several cases has a row in each. A folder of an
    earlier version gets the `newer_measures` of each run.
    """
    try:
        policies, varied = _plan(manifest)
        lengths = {case["settings"]["trace"]["slot_seconds"] for case in manifest["cases"]}
    except (KeyError, TypeError, AttributeError, ValueError) as error:
        raise InputError(
            f"{folder / MANIFEST} is damaged. Run it again in a new folder."
        ) from error
    try:
        cells = _read(folder / SUMMARY, varied)
        if not set(SINCE_VERSION_0_4) & set(cells):
            newer = pd.DataFrame(map(newer_measures, cells["run"]), dtype=float)
            cells = cells.join(newer.map(str))
        summary = shared = _typed(cells, varied)
        if any("unused" in case for case in manifest["cases"]):
            shared = _typed(_in_each_case(cells, manifest, list(varied)), varied)
        comparison = Comparison(shared, list(varied), policies, len(lengths) > 1)
        _check(comparison)
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(
            f"{folder / SUMMARY} is missing or damaged. Repeat the command that made the folder: "
            "it keeps the finished runs and writes the summary again."
        ) from error
    return summary, comparison


def _plan(manifest: dict[str, Any]) -> tuple[list[str], dict[str, list[Any]]]:
    """Return the policies' names, and the values of each varied key."""
    complete = (case.keys() >= _CASE_KEYS for case in manifest["cases"])
    if not (manifest.keys() >= _MANIFEST_KEYS and all(complete)):
        raise ValueError("keys are missing")
    varied: dict[str, list[Any]] = {}
    for case in manifest["cases"]:
        for key, value in case["varied"].items():
            varied.setdefault(key, []).append(value)
    return [policy["name"] for policy in manifest["policies"]], varied


def _read(path: Path, varied: dict[str, list[Any]]) -> pd.DataFrame:
    cells = pd.read_csv(path, dtype=str, keep_default_na=False, na_values=[""])
    return cells.assign(**{name: cells[name].map(restore, "ignore") for name in (*_NAMES, *varied)})


def _typed(cells: pd.DataFrame, varied: dict[str, list[Any]]) -> pd.DataFrame:
    """Read a varied key as numbers only if it held numbers, or files "01" and "1" would merge."""
    texts = [key for key, values in varied.items() if {type(v) for v in values} - {int, float}]
    return pd.DataFrame(
        {
            name: each if name in (*_NAMES, *texts) else _numbers(each)
            for name, each in cells.items()
        }
    )


def _in_each_case(cells: pd.DataFrame, manifest: dict[str, Any], varied: list[str]) -> pd.DataFrame:
    """Repeat each run for every case that it belongs to, with that case's varied values."""
    rows_of = cells.fillna("").groupby(["scenario", "policy", *varied]).indices
    seeds, rows, values = _numbers(cells["seed"]), list[int](), list[list[str]]()
    for case in manifest["cases"]:
        own = []
        for name in (policy["name"] for policy in manifest["policies"]):
            labels = (
                "" if each is None else str(each) for each in varied_in_run(case, name).values()
            )
            own += list(rows_of.get((case["scenario"], name, *labels), ()))
        rows += sorted(own, key=seeds.__getitem__)
        values += [[str(case["varied"][key]) for key in varied]] * len(own)
    repeated = cells.take(rows).reset_index(drop=True)
    repeated[varied] = pd.DataFrame(values, columns=varied)
    return repeated


def _numbers(column: pd.Series) -> NDArray[Any]:
    """Convert with Python's own parser, as that of older pandas can lose a number's last bit."""
    texts = column.to_numpy(object)
    try:
        return np.asarray(texts, np.int64)
    except (ValueError, OverflowError):
        return np.asarray(texts, float)


def _check(comparison: Comparison) -> None:
    summary, labels = comparison.summary, [*comparison.case_keys, "policy", "seed"]
    faults = {
        "there are no runs": summary.empty,
        "a label is missing": summary[[*_NAMES, "seed"]].isna().any(axis=None),
        "a policy is not in the manifest": not summary["policy"].isin(comparison.policies).all(),
        "a run is there twice": summary.duplicated(labels).any(),
        "a metric is missing": not {"coverage", "distance", "energy_joules"} <= {*summary},
    }
    for fault, found in faults.items():
        if found:
            raise ValueError(fault)
