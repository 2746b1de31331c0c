"""Metrics that are worked out from a finished run's tables: by group, and for older runs."""

import math
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

from flocklet.runtime.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

Values = dict[str, float | None]

SINCE_VERSION_0_4 = (
    *("worst_tenth", "switches_per_minute", "unserved_out_of_range", "unserved_full"),
    *("forced_switches", "order_effect"),
)


def metrics_by_group(
    devices: "pd.DataFrame", cloudlets: "pd.DataFrame", slot_seconds: float
) -> dict[str, Values]:
    """Return the metrics of each group, given a devices table with the column ``group``."""
    return {
        name: _metrics(rows, cloudlets, slot_seconds) for name, rows in devices.groupby("group")
    }


def newer_measures(
    description: Mapping[str, Any], read_table: Callable[[str], "pd.DataFrame"]
) -> Values:
    """Return the measures that a run of an earlier version lacks, as far as its tables tell."""
    row, found = description["summary"], dict.fromkeys(SINCE_VERSION_0_4)
    if any(name in row for name in found):
        return {}
    seconds = description["settings"]["trace"]["slot_seconds"]
    try:
        metrics = _metrics(read_table("devices"), read_table("cloudlets"), seconds)
    except InputError:  # Only the metrics were kept, or a table is damaged.
        return found | {"switches_per_minute": row["switching_rate"] / (seconds / 60)}
    return {name: metrics[name] for name in found}


def _metrics(devices: "pd.DataFrame", cloudlets: "pd.DataFrame", slot_seconds: float) -> Values:
    from flocklet.analysis.fairness.diagnosis import Diagnosis
    from flocklet.analysis.fairness.service import service_metrics

    metrics = service_metrics(Diagnosis(devices, cloudlets), slot_seconds)
    return {name: None if math.isnan(value) else value for name, value in metrics.items()}
