"""Users' metrics: functions of a finished `Run`, whose answers join its summary."""

import json
import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from flocklet.analysis.measures import MEASURES
from flocklet.results.layout import Store
from flocklet.results.recording import Description
from flocklet.results.run import Run
from flocklet.runtime.errors import InputError
from flocklet.user_code.calling import errors_reported_as
from flocklet.user_code.functions import UserFunction, find_function, listed
from flocklet.user_code.naming import parse_name

_RESERVED = ("seeds", "case", "baseline", "row", "baseline_row")
"""The columns that the analysis adds to a summary."""
_LONGEST_NAME = 100


def find_metrics(metrics: Any, folder: Path = Path()) -> list[UserFunction]:
    """Resolve one metric or several, or raise `InputError`. Files are relative to `folder`."""
    given = [] if metrics is None else listed(metrics)
    return distinct_metrics(
        find_function(each, "metric", "run", folder).complete() for each in given
    )


def distinct_metrics(metrics: Iterable[UserFunction]) -> list[UserFunction]:
    """Return the metrics, or raise `InputError` if two have one name."""
    by_name: dict[str, UserFunction] = {}
    for metric in metrics:
        if (name := own_column(metric)) in by_name:
            raise InputError(f"Two metrics are called '{name}'. Remove or rename one.")
        by_name[name] = metric
    return list(by_name.values())


def own_column(metric: UserFunction) -> str:
    """Return the metric's name without its file, which is its column if it returns one number."""
    return str(parse_name(metric.name)._replace(file=None))


def with_metrics(
    description: Description,
    store: Store,
    metrics: Sequence[UserFunction],
    added_later: bool = False,
) -> Description:
    """Return run.json with the metrics of the tables in `store`, in place of any of their names."""
    summary, recorded = dict(description["summary"]), dict(description.get("metrics", {}))
    for metric in metrics:
        name = own_column(metric)
        for column in recorded.get(name, {}).get("columns", ()):
            del summary[column]
        # Each gets a run of its own, so that none sees what another did to the DataFrames.
        run = Run(store, summary["run"], json.loads(json.dumps(description | {"summary": summary})))
        with errors_reported_as(f"metric '{metric.name}', run {summary['run']}"):
            values = _columns(name, metric.load_with_values()(run), summary)
        summary |= values
        recorded[name] = {"sha256": metric.sha256, "columns": [*values], "added_later": added_later}
    return description | {"summary": summary, "metrics": recorded} if metrics else description


def _columns(name: str, answer: Any, summary: dict[str, Any]) -> dict[str, float | None]:
    """A dictionary's keys get the function's brackets, so that one function can be given twice."""
    brackets = parse_name(name).brackets
    values = {}
    for key, value in answer.items() if hasattr(answer, "items") else [(name, answer)]:
        if not _is_a_name(key):
            raise TypeError(f"{key!r:.80} cannot name a column. Use text that begins with a letter")
        column = key if key is name else f"{key}{brackets}"
        if column in summary or column in MEASURES or column in _RESERVED:
            raise ValueError(f"the name '{column}' is taken in the summary. Choose another")
        values[column] = _number(key, value)
    return values


def _is_a_name(key: Any) -> bool:
    is_text = isinstance(key, str) and key.isprintable() and len(key) <= _LONGEST_NAME
    return is_text and (key[:1].isalnum() or key[:1] == "_") and key == key.strip()


def _number(name: str, value: Any) -> float | None:
    """None and NaN both mean that the metric is undefined in this run."""
    number = np.asarray(math.nan if value is None else value)
    if number.shape or number.dtype.kind not in "biuf" or np.isinf(number):
        raise TypeError(f"'{name}' should be one finite number, or None, and not {value!r:.80}")
    return None if np.isnan(number) else number.item() + 0
