"""The service of some or all of a run's devices: its metrics, its spread, and its worst cases."""

import math

import numpy as np
import pandas as pd

from flocklet.analysis.fairness.by_device import by_device
from flocklet.analysis.fairness.diagnosis import CAUSES, CONNECTABLE, Diagnosis
from flocklet.runtime.arrays import Floats
from flocklet.world.averages import jain_of, worst_tenth
from flocklet.world.metric import Metrics
from flocklet.world.records import NOBODY


def service_metrics(diagnosis: Diagnosis, slot_seconds: float) -> Metrics:
    """Return the summary's metrics that concern devices, over those of the `diagnosis`."""
    devices, outages, forced = (
        diagnosis.devices,
        diagnosis.outages(),
        diagnosis.switches()["forced"],
    )
    each, is_served = by_device(devices), devices["cloudlet"] != NOBODY
    shares, served = _shares(each), max(int(is_served.sum()), 1)
    full = outages[outages["cause"].isin(CONNECTABLE)]
    metrics = {
        "coverage": is_served.groupby(devices["slot"]).mean().mean(),
        "switching_rate": len(forced) / served,
        "switches_per_minute": len(forced) / served / (slot_seconds / 60),
        "jain": jain_of(shares),
        "worst_tenth": worst_tenth(shares),
        "never_served": (shares == 0).mean(),
        "return_rate": each["returns"].sum() / served,
        "longest_outage": each["longest_outage"].max(),
        "unserved_out_of_range": (len(outages) - len(full)) / len(devices),
        "unserved_full": len(full) / len(devices),
        "forced_switches": forced.mean() if len(forced) else math.nan,
        "order_effect": _order_effect(devices, full),
    }
    if "latency_ms" in devices:  # Tasks arrive in proportion to demand.
        tasks = devices["demand"].to_numpy(float)
        for name in ("latency_ms", "deadline_met"):
            metrics[name] = math.fsum(devices[name] * tasks) / (tasks.sum() or math.nan)
    return {name: float(value) for name, value in metrics.items()}


def worst_served(diagnosis: Diagnosis, count: int) -> pd.DataFrame:
    """Return the devices with the least share served, and their unserved slots by cause.

    Of two with the same share, the one that was present for longer comes first.
    """
    each = by_device(diagnosis.devices)
    each.insert(1, "share_served", _shares(each))
    worst = each.take(np.lexsort((-each["slots_present"], each["share_served"]))[:count])
    outages = diagnosis.outages()
    for cause in CAUSES:
        slots = outages.loc[outages["cause"] == cause, "device"].value_counts()
        worst[cause.replace(" ", "_")] = slots.reindex(worst["device"], fill_value=0).to_numpy()
    return worst.reset_index(drop=True)


def lorenz(each: pd.DataFrame) -> pd.DataFrame:
    """Return the Lorenz curve of a `by_device` frame: the worst-served `devices` get `service`."""
    running = np.append(0, np.sort(_shares(each)).cumsum())
    steps = np.linspace(0, 1, len(running))
    return pd.DataFrame({"devices": steps, "service": running / (running[-1] or math.nan)})


def _shares(each: pd.DataFrame) -> Floats:
    return np.asarray(each["slots_served"] / each["slots_present"])


def _order_effect(devices: pd.DataFrame, full: pd.DataFrame) -> float:
    keys, by_slot = ["slot", "device"], devices.groupby("slot")["device"]
    is_full = pd.MultiIndex.from_frame(devices[keys]).isin(pd.MultiIndex.from_frame(full[keys]))
    is_served = devices["cloudlet"] != NOBODY
    fifth, can_connect = (by_slot.transform("size") + 4) // 5, is_served | is_full
    first, last = (
        is_served[can_connect & (by_slot.cumcount(rising) < fifth)].mean()
        for rising in (True, False)
    )
    return float(first - last)
