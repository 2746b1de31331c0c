"""A summary's runs grouped into cases, and the comparison as rows of text."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import pandas as pd

from flocklet.analysis.intervals import differences, means, pairs_of
from flocklet.analysis.measures import MEASURES, estimate_text, measure

_VIOLATIONS = ("collisions", "overspeed_moves")


class Row(NamedTuple):
    """One policy in one case."""

    case: str
    policy: str
    runs: int
    cells: dict[str, str]
    """By metric. A cell gives its own count if the metric is undefined in some of the runs."""


@dataclass(frozen=True)
class Comparison:
    """A summary, and which of its columns are varied keys.

    A case is a scenario with one value of each varied key. Only a case's seeds are ever pooled.
    """

    summary: pd.DataFrame
    varied: Sequence[str]
    policies: Sequence[str]
    """In the order asked for, with those that have no finished run."""
    slot_lengths_differ: bool = False

    @property
    def case_keys(self) -> list[str]:
        """The columns that tell one case from another."""
        return ["scenario", *self.varied]

    @cached_property
    def metrics(self) -> list[str]:
        """The columns that hold a number for some run, the known ones first."""
        numbers = self.summary.drop(columns=[*self.case_keys, "seed"]).select_dtypes("number")
        defined = [name for name in numbers if numbers[name].notna().any()]
        return list(dict.fromkeys([*(name for name in MEASURES if name in defined), *defined]))

    @property
    def headline(self) -> list[str]:
        """The metrics of the short table. Collisions and overspeed are added if there were any."""
        broken = [name for name in _VIOLATIONS if name in self.metrics and self.summary[name].any()]
        return [*(name for name in self.metrics if measure(name).heading), *broken]

    @cached_property
    def means(self) -> pd.DataFrame:
        """A row for each case, policy and metric."""
        return means(self.summary, [*self.case_keys, "policy"], self.metrics)

    def differences(self, baseline: str | None = None) -> pd.DataFrame:
        """Return a row for each case, pair of policies and metric."""
        pairs = pairs_of(self.policies, baseline)
        return differences(self.summary, self.case_keys, self.metrics, pairs)

    @cached_property
    def case_of_run(self) -> pd.Series:
        """The name of each run's case."""
        return self.case_names(self.summary)

    @property
    def cases(self) -> list[str]:
        """The names of the cases that have a finished run."""
        return list(self.case_of_run.unique())

    def only(self, cases: Collection[str]) -> "Comparison":
        """Keep the named cases."""
        return replace(self, summary=self.summary[self.case_of_run.isin(cases)])

    def case_names(self, frame: pd.DataFrame) -> pd.Series:
        """Name the case of each row of a frame that has the `case_keys`."""
        rows = frame[self.case_keys].itertuples(index=False)
        return pd.Series([self.case_name(row) for row in rows], frame.index, object)

    def case_name(self, values: Iterable[Any]) -> str:
        """Name the case that has these values of `case_keys`."""
        scenario, *rest = values
        settings = [f"{k} = {value_text(v)}" for k, v in zip(self.varied, rest, strict=True)]
        return printable(", ".join([scenario, *settings]))

    def rows(self, metrics: Sequence[str]) -> list[Row]:
        """Write ``mean ± margin`` of the metrics for each case and policy."""
        keys = [*self.case_keys, "policy"]
        sizes = self.summary.groupby(keys, sort=False, dropna=False).size()
        rows = [
            Row(self.case_name(labels[:-1]), printable(labels[-1]), runs, {})
            for labels, runs in sizes.items()
        ]
        for metric in metrics:
            estimates = self.means.loc[self.means["metric"] == metric, ["n", "mean", "high"]]
            for row, (n, mean, high) in zip(rows, estimates.to_numpy(), strict=True):
                count = f" (n={n:.0f})" if 0 < n < row.runs else ""
                row.cells[metric] = estimate_text(metric, mean, high - mean) + count
        return rows


def value_text(value: Any) -> str:
    """Write a varied value in full, and a whole number without a decimal point."""
    if isinstance(value, float):
        return "default" if pd.isna(value) else repr(float(value)).removesuffix(".0")
    return str(value)


def printable(text: str) -> str:
    """Escape the control characters, which would move a terminal's cursor or break a line."""
    if text.isprintable():
        return text
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)
