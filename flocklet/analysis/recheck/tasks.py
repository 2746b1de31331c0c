"""Each device's rate, latency and deadlines, straight from the formulas of docs/latency.md."""

import math

import numpy as np
from scipy.special import exprel

from flocklet.analysis.recheck.crowd import jain
from flocklet.analysis.recheck.findings import Log
from flocklet.analysis.recheck.settings import RunSettings
from flocklet.analysis.recheck.slot_reader import DEVICES, Crowd, Fleet
from flocklet.runtime.arrays import Floats, Ints

TOLERANCE = 1e-7
"""The simulator takes the channel's gain from a table."""


class TaskCheck:
    """Keeps each device's tasks, and their time and deadlines met."""

    def __init__(self, log: Log, settings: RunSettings) -> None:
        self._log, self._settings, self._keys = log, settings, settings.tasks
        self._ids, self._sums = np.empty(0, np.int64), np.empty((0, 3))

    def check(self, slot: int, fleet: Fleet, crowd: Crowd, before: Ints) -> dict[str, float]:
        """Check one slot's devices, which last had the cloudlets `before`. Return its metrics."""
        keys, seconds = self._keys, self._settings.slot_seconds
        arriving, rate = keys["rate"] * crowd.demand, self._rates(fleet, crowd)
        a, c = rate / keys["bits"] - arriving, keys["device_hz"] / keys["cycles"] - arriving
        offloads = (crowd.cloudlet >= 0) & (a > c)
        load = np.bincount(crowd.cloudlet[offloads], arriving[offloads], len(fleet.ids))
        b = (fleet.capacity * keys["capacity_hz"] / keys["cycles"] - load)[crowd.cloudlet]
        switched = (before >= 0) & (before != crowd.cloudlet)
        share = offloads * (1 - switched * min(keys["handover_s"] / seconds, 1))
        a, b = np.where(offloads, a, 1), np.where(offloads, b, 1)

        deadline = np.where(crowd.priority, keys["priority_deadline_s"], keys["deadline_s"])
        slower, gap = np.minimum(a, b) * deadline, np.abs(a - b) * deadline
        late = share * np.exp(-slower) * (1 + slower * exprel(-gap))
        parts = {"upload_ms": share / a, "compute_ms": share / b, "local_ms": (1 - share) / c}
        each = {name: 1000 * part for name, part in parts.items()}
        each["latency_ms"] = np.sum(list(each.values()), axis=0)
        each |= {"deadline_met": 1 - late - (1 - share) * np.exp(-c * deadline), "offloaded": share}
        for name, stored in crowd.more.items():
            wrong = ~np.isclose(stored, each.get(name, rate / 1e6), TOLERANCE, 1e-12)
            what = f"the {name} of device {{}} is not the model's"
            self._log.forbid(DEVICES, slot, name, wrong, crowd.ids, what)

        tasks = arriving * seconds
        self._add(crowd.ids, tasks * [np.ones_like(a), each["latency_ms"], each["deadline_met"]])
        sending = _watts(keys["power_dbm"]) * keys["bits"] / np.where(offloads, rate, 1)
        computing = keys["capacitance"] * keys["device_hz"] ** 2 * keys["cycles"]
        metrics = {name: values @ tasks / tasks.sum() for name, values in each.items()}
        metrics["device_energy_joules"] = tasks @ (share * sending + (1 - share) * computing)
        own = tasks * crowd.priority
        metrics |= {f"priority_{name}": each[name] @ own / own.sum() for name in each}
        return {**metrics, "tasks": tasks.sum(), "priority_tasks": own.sum()}

    def metrics(self) -> dict[str, float]:
        """Return the run's metrics that the slots table cannot give."""
        tasks, latency, met = self._sums[self._sums[:, 0] > 0].T
        tail = float(np.quantile(latency / tasks, 0.95)) if len(tasks) else math.nan
        return {"latency_p95_ms": tail, "deadline_jain": jain(met / tasks)}

    def _rates(self, fleet: Fleet, crowd: Crowd) -> Floats:
        settings, keys = self._settings, self._keys
        antennas = (
            settings.origin_metres + (fleet.cells + np.array([0.5, 0.5, 0])) * settings.cell_metres
        )
        east, north, up = (antennas[crowd.cloudlet] - crowd.positions).T
        across, height = np.hypot(east, north), np.maximum(up + keys["altitude"], 1)
        a, b, with_sight, without = keys["environment"]
        sight = 1 / (1 + a * np.exp(-b * (np.degrees(np.arctan2(height, across)) - a)))
        waves = keys["frequency_hz"] * np.hypot(across, height) / 299_792_458
        loss = 20 * np.log10(4 * np.pi * waves) + sight * with_sight + (1 - sight) * without
        band = keys["bandwidth_hz"] / np.bincount(crowd.cloudlet + 1)[crowd.cloudlet + 1]
        ratio = _watts(keys["power_dbm"] - loss) / (_watts(keys["noise_dbm_hz"]) * band)
        return np.asarray((crowd.cloudlet >= 0) * band * np.log2(1 + ratio))

    def _add(self, ids: Ints, sums: Floats) -> None:
        new = ids[~np.isin(ids, self._ids, assume_unique=True)]
        places = self._ids.searchsorted(new)
        self._ids, self._sums = (
            np.insert(self._ids, places, new),
            np.insert(self._sums, places, 0, 0),
        )
        self._sums[self._ids.searchsorted(ids)] += sums.T


def _watts(dbm: Floats) -> Floats:
    return 10 ** (dbm / 10) / 1000
