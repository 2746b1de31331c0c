"""A comparison in which each group of devices is a case of its own."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache

import pandas as pd

from flocklet.analysis.comparison import Comparison

GROUP_HEADLINE = [
    "coverage",
    "switching_rate",
    "unserved_out_of_range",
    "unserved_full",
]


def by_group(
    comparison: Comparison, read_groups: Callable[[str], Mapping[str, Mapping[str, float | None]]]
) -> Comparison | None:
    """Return None if no run has groups. `read_groups` gives a named run's metrics by group."""
    read, runs = (
        cache(read_groups),
        comparison.summary[["run", *comparison.case_keys, "policy", "seed"]],
    )
    found = [(row, *each) for row, name in enumerate(runs["run"]) for each in read(name).items()]
    if not found:
        return None
    rows, groups, metrics = zip(*found, strict=True)
    labels = runs.take(list(rows)).reset_index(drop=True).assign(group=groups)
    table = labels.join(pd.DataFrame(metrics, dtype=float))
    varied = [*comparison.varied, "group"]
    cases = table.groupby(["scenario", *varied], sort=False, dropna=False).ngroup()
    return replace(comparison, summary=table.take(cases.argsort(kind="stable")), varied=varied)
