"""Ranking the policies over all of a study's scenarios."""

from dataclasses import replace

import pandas as pd

from flocklet.analysis.comparison import Comparison
from flocklet.analysis.measures import measure


def ranking(comparison: Comparison) -> Comparison:
    """Return a comparison whose one scenario is the mean of all, with the best coverage first.

    Varied keys are kept apart. A policy's seed counts only if it finished every scenario, so that a
    failure in a hard one cannot raise its rank.
    """
    summary, varied = comparison.summary, list(comparison.varied)
    world, scenarios = [*comparison.case_keys, "seed"], summary["scenario"].nunique()
    omcp = summary.loc[summary["policy"] == "omcp", [*world, "coverage"]]
    best = summary[world].merge(omcp, "left", world)["coverage"].to_numpy(float)
    runs = summary.assign(share_of_omcp=summary["coverage"] / best)
    metrics = [*comparison.metrics, "share_of_omcp"]
    groups = runs.groupby([*varied, "policy", "seed"], sort=False, dropna=False)[metrics]
    means = groups.mean().where(groups.count() == scenarios)[groups.size() == scenarios]
    means = means.reset_index().assign(scenario=f"mean of {scenarios:,} scenarios")
    order = pd.DataFrame(
        {
            "case": means.groupby(["scenario", *varied], sort=False, dropna=False).ngroup(),
            "coverage": -means.groupby([*varied, "policy"], dropna=False)["coverage"].transform(
                "mean"
            ),
        }
    )
    return replace(comparison, summary=means.loc[order.sort_values(["case", "coverage"]).index])


def ranking_to_show(comparison: Comparison) -> Comparison | None:
    """Return the ranking, unless there is only one scenario or policy, or nothing to rank."""
    if comparison.summary["scenario"].nunique() < 2 or len(comparison.policies) < 2:
        return None
    ranked = ranking(comparison)
    return None if ranked.summary.empty else ranked


def ranked_metrics(ranked: Comparison) -> list[str]:
    """Return the columns of a ranking's table."""
    names = [name for name in ranked.metrics if measure(name).is_ranked]
    return [switching_metric(ranked) if name == "switching_rate" else name for name in names]


def switching_metric(comparison: Comparison) -> str:
    """The switching rate grows with a slot's length, so it compares only slots of one length."""
    return "switches_per_minute" if comparison.slot_lengths_differ else "switching_rate"
