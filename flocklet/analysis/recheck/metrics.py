"""Recomputing a run's metrics from its slots, and comparing them with the stored ones."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from flocklet.analysis.recheck import tasks
from flocklet.analysis.recheck.findings import Log
from flocklet.analysis.recheck.settings import RUN_FILE, RunSettings
from flocklet.analysis.recheck.slot_reader import SLOTS
from flocklet.runtime.arrays import Bools, Floats

_SUMS = ("distance", "collisions", "overspeed_moves", "messages", "message_bytes", "energy_joules")
_MEANS = ("coverage", "load_balance", "connectivity")
_COUNTS = ("present", "served", "switches", "returns", "active", "components")
_OVER_TASKS = ("latency_ms", "upload_ms", "compute_ms", "local_ms", "deadline_met", "offloaded")
_OVER_PRIORITY_TASKS = ("priority_latency_ms", "priority_deadline_met")
_OF_TASKS = {*_OVER_TASKS, *_OVER_PRIORITY_TASKS, "device_energy_joules", "tasks", "priority_tasks"}
_OF_TASKS |= {"latency_p95_ms", "deadline_jain"}
RECHECKED = {*_SUMS, *_OF_TASKS, "priority_coverage", "in_service", "swaps"}
"""The models' metrics that are worked out a second time here."""
TIMING_METRICS = ("decision_ms", "slot_ms")

_INEXACT = {*_MEANS, "distance", "energy_joules", "jain", "switching_rate", "return_rate"}
_INEXACT |= {
    *("never_served", "worst_tenth", "switches_per_minute", "order_effect"),
    *("unserved_out_of_range", "unserved_full", "forced_switches"),
    "priority_coverage",
    "in_service",
    "cloudlet_decision_ms",
    *TIMING_METRICS,
}
_TOLERANCE = 1e-9

Table = Mapping[str, Floats]


def slot_metrics(settings: RunSettings) -> list[str]:
    """Return the columns that the run's slots table should have."""
    names = [*_SUMS, *_MEANS, *_COUNTS, "jain"]
    if settings.has_priorities:
        names += ["priority_present", "priority_served", "priority_coverage"]
    if settings.tasks:
        names += ["tasks", *_OVER_TASKS, "device_energy_joules"]
    if settings.tasks and settings.has_priorities:
        names += ["priority_tasks", *_OVER_PRIORITY_TASKS]
    return [*names, "in_service", "swaps"] if settings.has_depots else names


def run_metrics(slots: Table, slot_seconds: float) -> dict[str, float]:
    """Return the metrics that follow from a slots table."""
    served = max(slots["served"].sum(), 1)
    means = [name for name in (*_MEANS, "priority_coverage", "in_service") if name in slots]
    sums = [name for name in (*_SUMS, "device_energy_joules", "swaps") if name in slots]
    defined = {name: slots[name][~np.isnan(slots[name])] for name in means}
    weights = dict.fromkeys(_OVER_TASKS, "tasks") | dict.fromkeys(
        _OVER_PRIORITY_TASKS, "priority_tasks"
    )
    return {
        **{name: slots[name].sum() for name in sums},
        **{
            name: np.nansum(slots[name] * slots[weight]) / slots[weight].sum()
            for name, weight in weights.items()
            if name in slots
        },
        **{name: values.mean() if len(values) else math.nan for name, values in defined.items()},
        "switching_rate": slots["switches"].sum() / served,
        "switches_per_minute": 60 * slots["switches"].sum() / (served * slot_seconds),
        "return_rate": slots["returns"].sum() / served,
        "jain": slots["jain"][-1],
    }


def check_timings(log: Log, timings: Table, summary: Mapping[str, Any]) -> None:
    """Check the mean times. Slot 0 counts only with the part of its decision that is planning."""
    planning = timings["decision_ms"][0] - _number(summary.get("deployment_ms"))
    later = max(len(timings["slot_ms"]) - 1, 1)
    means = {name: (planning + timings[name][1:].sum()) / later for name in TIMING_METRICS}
    compare_summary(log, summary, means)


def check_time_of_one(
    log: Log, settings: RunSettings, slots: Table, summary: Mapping[str, Any]
) -> None:
    """Check the decision time of one cloudlet, which runs of version 0.1 do not have."""
    if "cloudlet_decision_ms" in summary:
        flying = slots["active"][1:].sum() / max(settings.slots - 1, 1)
        deciders = max(flying, 1) if settings.kind == "distributed" else 1
        share = _number(summary.get("decision_ms")) / deciders
        compare_summary(log, summary, {"cloudlet_decision_ms": share})


def compare_summary(log: Log, summary: Mapping[str, Any], metrics: Mapping[str, float]) -> None:
    """Record each of `metrics` that differs from the value in the run's summary."""
    for name, value in metrics.items():
        if name not in summary or _differ(name, _number(summary[name]), value):
            stored = summary.get(name, "missing")
            log.add(RUN_FILE, None, name, f"it is {stored!r:.40}, and the tables give {value:.12g}")


def check_bound(log: Log, settings: RunSettings, summary: Mapping[str, Any]) -> None:
    """Check that a run under the safe rules does not pass the bound that its solver proved."""
    if (
        settings.safe
        and _number(summary.get("coverage")) > _number(summary.get("bound")) + _TOLERANCE
    ):
        log.add(RUN_FILE, None, "bound", "the coverage is above the proven bound")


def compare_slots(log: Log, stored: Table, found: Table) -> None:
    """Record each value of the `stored` slots table that differs from the one `found` again."""
    for name, values in found.items():
        for slot in np.flatnonzero(_differ(name, stored[name], values)).tolist():
            what = f"it is {stored[name][slot]:.12g}, and the tables give {values[slot]:.12g}"
            log.add(SLOTS, slot, name, what)


def check_slots_alone(log: Log, settings: RunSettings, slots: Table) -> None:
    """Check the slots table for impossible values, when the other tables are not available."""
    no_orders = np.array([settings.has_no_orders(slot) for slot in range(settings.slots)])
    limits: dict[str, Any] = {
        "served": slots["present"],
        "switches": np.minimum(slots["served"], np.append(0, slots["served"][:-1])),
        "returns": slots["switches"],
        "active": settings.count,
        "components": slots["active"],
        **dict.fromkeys(("jain", "connectivity", "load_balance"), 1 + _TOLERANCE),
        **dict.fromkeys(("collisions", "overspeed_moves"), 0 if settings.safe else settings.count),
        **dict.fromkeys(("messages", "message_bytes"), np.where(no_orders, 0, np.inf)),
        "distance": np.where(no_orders & (not settings.has_depots), 0, np.inf),
    }
    shares = (
        "deadline_met",
        "offloaded",
        "priority_coverage",
        "priority_deadline_met",
        "in_service",
    )
    limits |= {name: 1 + _TOLERANCE for name in shares if name in slots}
    for name, most in limits.items():
        for slot in np.flatnonzero((slots[name] < 0) | (slots[name] > most)).tolist():
            log.add(SLOTS, slot, name, f"it is {slots[name][slot]:.12g}, which is impossible")
    compare_slots(log, slots, {"coverage": slots["served"] / slots["present"]})


def _differ(name: str, stored: Floats | float, found: Floats | float) -> Bools:
    tolerance = tasks.TOLERANCE if name in _OF_TASKS else _TOLERANCE * (name in _INEXACT)
    return ~np.isclose(stored, found, rtol=tolerance, atol=tolerance, equal_nan=True)


def _number(value: object) -> float:
    """Read a summary's value. None gives NaN, and a non-number −inf, which matches nothing."""
    if value is None:
        return math.nan
    return float(value) if isinstance(value, int | float) and abs(value) < 1e300 else -math.inf
