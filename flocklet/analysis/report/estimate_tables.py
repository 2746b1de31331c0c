"""The page's tables of means and of paired differences."""

import math
from itertools import groupby
from typing import NamedTuple

from flocklet.analysis.comparison import Comparison, printable
from flocklet.analysis.measures import estimate_text, measure
from flocklet.world.metric import Measure

_MAX_ROWS = 200


class Cell(NamedTuple):
    """An estimate. A difference whose interval excludes 0 is also "better" or "worse"."""

    text: str
    verdict: str = ""


class Line(NamedTuple):
    """A row."""

    policy: str
    baseline: str | None
    seeds: int
    cells: list[Cell]


class Table(NamedTuple):
    """Rows under the names of their cases."""

    measures: list[Measure]
    cases: list[tuple[str, list[Line]]]
    cases_left_out: int


def means_table(comparison: Comparison, metrics: list[str]) -> Table:
    """Tabulate each policy's means."""
    shown = _first_cases(comparison, len(comparison.policies))
    metrics = [metric for metric in metrics if metric in shown.metrics]
    cases = [
        (case, [Line(r.policy, None, r.runs, [Cell(r.cells[m]) for m in metrics]) for r in rows])
        for case, rows in groupby(shown.rows(metrics), lambda row: row.case)
    ]
    return Table(list(map(measure, metrics)), cases, len(comparison.cases) - len(shown.cases))


def differences_table(comparison: Comparison) -> Table:
    """Tabulate the difference of each two policies."""
    shown = _first_cases(comparison, math.comb(len(comparison.policies), 2))
    frame = shown.differences()
    paired = set(frame.loc[frame["n"] > 0, "metric"])
    metrics = [metric for metric in shown.headline if metric in paired]
    cases: dict[str, list[Line]] = {}
    frame["case"] = shown.case_names(frame)
    for (case, policy, baseline), rows in frame.groupby(["case", "policy", "baseline"], sort=False):
        estimates = rows.set_index("metric").loc[metrics, ["n", "mean", "low", "high"]]
        seeds = int(rows["n"].max())
        cells = [_difference(seeds, *estimate) for estimate in estimates.itertuples()]
        cases.setdefault(case, []).append(
            Line(printable(policy), printable(baseline), seeds, cells)
        )
    left_out = len(comparison.cases) - len(shown.cases)
    return Table(list(map(measure, metrics)), list(cases.items()), left_out)


def _difference(seeds: int, metric: str, n: int, mean: float, low: float, high: float) -> Cell:
    text = estimate_text(metric, mean, high - mean, signed=True).replace("-", "−")
    direction = int(low > 0) - int(high < 0)
    verdict = {1: "better", -1: "worse", 0: ""}[direction * measure(metric).better]
    return Cell(text + (f" (n={n})" if 0 < n < seeds else ""), verdict)


def _first_cases(comparison: Comparison, rows_a_case: int) -> Comparison:
    return comparison.only(comparison.cases[: max(_MAX_ROWS // max(rows_a_case, 1), 1)])
