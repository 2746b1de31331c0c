"""Means and paired differences over seeds, with 95 % intervals from Student's t."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from flocklet.runtime.arrays import Floats, Ints


def means(frame: pd.DataFrame, by: Sequence[str], metrics: Sequence[str]) -> pd.DataFrame:
    """Return a row for each group and metric: `by`, metric, n, mean, low and high.

    Groups keep their order. `n` counts the values that are defined; under two give no interval.
    """
    values = frame[list(metrics)].astype(float)
    groups = values.groupby([frame[key] for key in by], sort=False, dropna=False)
    counts = groups.count()
    count, mean = counts.to_numpy(int).ravel(), groups.mean().to_numpy().ravel()
    margin = _margin(groups.std().to_numpy().ravel(), count)
    labels = counts.index.repeat(len(metrics)).to_frame(index=False)
    names = np.tile(np.array(metrics, object), len(counts))
    return labels.assign(metric=names, n=count, mean=mean, low=mean - margin, high=mean + margin)


def differences(
    summary: pd.DataFrame,
    case_keys: Sequence[str],
    metrics: Sequence[str],
    pairs: Sequence[tuple[str, str]],
) -> pd.DataFrame:
    """Return `means` of policy − baseline for each (baseline, policy), paired by case and seed.

    A seed counts only where both runs finished and both have the metric.
    """
    keys, names = [*case_keys, "seed"], list(metrics)
    wanted = pd.DataFrame(
        list(pairs), columns=["baseline", "policy"], dtype=summary["policy"].dtype
    )
    runs = summary[[*keys, "policy"]].assign(row=np.arange(len(summary)))
    baselines = runs.rename(columns={"policy": "baseline", "row": "baseline_row"})
    matched = runs.merge(wanted, on="policy").merge(baselines, on=[*keys, "baseline"])
    values = summary[names].to_numpy(float)
    matched[names] = values[matched["row"]] - values[matched["baseline_row"]]
    return means(matched, [*case_keys, "policy", "baseline"], names)


def pairs_of(policies: Sequence[str], baseline: str | None) -> list[tuple[str, str]]:
    """Pair `baseline` with each other policy, or without one, each policy with each later one."""
    if baseline is None:
        return list(combinations(policies, 2))
    return [(baseline, policy) for policy in policies if policy != baseline]


def _margin(deviation: Floats, count: Ints) -> Floats:
    margin, several = np.full(len(count), np.nan), count > 1
    if several.any():
        from scipy.special import stdtrit  # scipy.stats takes several times as long to import.

        quantile = stdtrit(count[several] - 1, 0.975)
        margin[several] = quantile * deviation[several] / np.sqrt(count[several])
    return margin
