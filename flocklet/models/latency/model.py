"""Task latency, deadlines met, and the energy that devices spend on their tasks."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

from flocklet.models.latency.channel import new_channel, watts
from flocklet.models.latency.queues import (
    HISTORY,
    SUMS,
    Antennas,
    Tasks,
    offload,
    upload_rates,
    wait,
)
from flocklet.models.latency.settings import ChannelSettings, TaskSettings, check_stable
from flocklet.models.model import Model, Setup, find
from flocklet.models.priority import Priority
from flocklet.world.averages import jain_of, sum_in_order
from flocklet.world.devices import make_room
from flocklet.world.metric import SHARE, Measure, Metrics, SlotsTable
from flocklet.world.records import Records
from flocklet.world.rules import Rules
from flocklet.world.settings import Keys
from flocklet.world.slot import Slot

_MEANS = ("latency_ms", "upload_ms", "compute_ms", "local_ms", "deadline_met", "offloaded")
_PRIORITY_MEANS = ("priority_latency_ms", "priority_deadline_met")


class Latency(Model):
    """Works out the queues after association, which it does not change. Means are over tasks."""

    tables = (TaskSettings, ChannelSettings)
    measures: ClassVar = {
        "latency_ms": Measure(
            "Latency",
            "ms",
            -1,
            "The mean time of a task, over all tasks.",
            "latency ms",
            is_ranked=True,
        ),
        "deadline_met": Measure(
            "Deadlines met",
            SHARE,
            1,
            "The share of tasks that end in time.",
            "in time",
            is_ranked=True,
        ),
        "latency_p95_ms": Measure(
            "Latency, 95th percentile", "ms", -1, "Over devices, of each one's mean latency."
        ),
        "deadline_jain": Measure(
            "Jain's index of deadlines", SHARE, 1, "Over devices, of the share of deadlines met."
        ),
        "upload_ms": Measure(
            "Upload", "ms", 0, "The part of latency spent on the way to a cloudlet."
        ),
        "compute_ms": Measure("On a cloudlet", "ms", 0, "The part of latency spent on a cloudlet."),
        "local_ms": Measure(
            "On the device", "ms", 0, "The part of latency spent on the device itself."
        ),
        "offloaded": Measure("Offloaded", SHARE, 0, "The share of tasks that go to a cloudlet."),
        "priority_latency_ms": Measure(
            "Priority latency", "ms", -1, "Latency of priority devices."
        ),
        "priority_deadline_met": Measure(
            "Priority deadlines met", SHARE, 1, "By priority devices, against their own deadline."
        ),
        "device_energy_joules": Measure(
            "Devices' energy", "J", -1, "Sending and computing of all devices' tasks."
        ),
    }
    plays_side_by_side = True

    @classmethod
    def is_on(cls, keys: Keys) -> bool:
        """Any key of either table turns it on."""
        return any(keys.of(table).model_fields_set for table in cls.tables)

    @classmethod
    def unused_keys(cls, setup: Setup) -> Iterator[str]:
        """A deadline for priority devices needs some."""
        if setup.keys.of(TaskSettings).priority_deadline_s and not find(Priority, setup.earlier):
            yield "tasks.priority_deadline_s is not used, as no device has priority."

    def __init__(self, setup: Setup) -> None:
        self._settings = setup.keys.of(TaskSettings)
        self._has_priorities = find(Priority, setup.earlier) is not None
        given = [int(f.demand.max(initial=0)) for f in setup.trace or () if f.demand is not None]
        check_stable(setup.name, self._settings, max(given, default=setup.keys.demand.range[1]))

    def defaults(self) -> Mapping[str, Any]:
        """Priority devices have the common deadline."""
        in_force = {"tasks.priority_deadline_s": self._settings.deadline_s}
        return in_force if self._has_priorities else {}

    def start(self, rules: Rules, fleet: Records, earlier: Sequence[Model]) -> None:
        """Work out the constants of the queues and the channel."""
        tasks, channel, grid = self._settings, rules.keys.of(ChannelSettings), rules.grid
        slot_seconds = rules.keys.trace.slot_seconds
        self._tasks = Tasks(
            tasks.rate,
            tasks.bits,
            tasks.device_hz / tasks.cycles,
            tasks.capacity_hz / tasks.cycles,
            (tasks.deadline_s, tasks.priority_deadline_s or tasks.deadline_s),
            max(1 - tasks.handover_s / slot_seconds, 0.0),
        )
        (x, y, z), half = grid.origin, grid.cell / 2
        self._antennas = Antennas(x + half, y + half, z + channel.altitude, grid.cell)
        self._channel, self._watts = new_channel(channel), watts(channel.power_dbm)
        self._joules_a_task = tasks.capacitance * tasks.device_hz**2 * tasks.cycles
        self._slot_seconds, self._history = slot_seconds, np.zeros(0, HISTORY)

    def measure(self, slot: Slot) -> Metrics:
        """Add each device's rate and latency to the devices table, and return the slot's means."""
        devices, cloudlets, chosen, history = (
            slot.devices,
            slot.cloudlets,
            slot.cloudlet,
            self._history,
        )
        make_room(history, devices)
        priority = np.zeros(len(devices), np.bool_) if slot.priority is None else slot.priority
        rates = upload_rates(self._channel, self._antennas, cloudlets, chosen, slot.positions)
        shares, spare = offload(self._tasks, cloudlets, devices, chosen, rates)
        latency, met, sums = wait(
            self._tasks, devices, chosen, priority, rates, shares, spare, history
        )
        slot.device_columns.update(rate_mbps=rates * 1e-6, latency_ms=latency, deadline_met=met)

        metrics = self._means(sums.sum(axis=0).tolist())
        if slot.priority is not None:
            own = self._means(sums[1].tolist())
            names = ("priority_tasks", *_PRIORITY_MEANS)
            metrics |= {name: own[name.removeprefix("priority_")] for name in names}
        return metrics

    def summary(self, table: SlotsTable) -> Metrics:
        """Return the means over all tasks, and the spread over the devices that had any."""
        metrics = {name: _weighted(table[name], table["tasks"]) for name in _MEANS}
        busy = self._history[self._history["tasks"] > 0]
        latency, met = 1e3 * busy["seconds"] / busy["tasks"], busy["met"] / busy["tasks"]
        metrics["latency_p95_ms"] = float(np.percentile(latency, 95)) if len(busy) else math.nan
        metrics["deadline_jain"] = jain_of(met)
        metrics["device_energy_joules"] = math.fsum(table["device_energy_joules"])
        if "priority_tasks" in table:
            metrics |= {n: _weighted(table[n], table["priority_tasks"]) for n in _PRIORITY_MEANS}
        return metrics

    def _means(self, sums: list[float]) -> Metrics:
        total = dict(zip(SUMS, sums, strict=True))
        tasks = total["tasks"] or math.nan
        parts = {f"{part}_ms": 1e3 * total[part] / tasks for part in ("upload", "compute", "local")}
        computing = (total["tasks"] - total["offloaded"]) * self._joules_a_task
        power = total["sending"] * self._watts + computing
        return {
            "tasks": total["tasks"] * self._slot_seconds,
            "latency_ms": sum_in_order(parts.values()),
            **parts,
            "deadline_met": total["met"] / tasks,
            "offloaded": total["offloaded"] / tasks,
            "device_energy_joules": power * self._slot_seconds,
        }


def _weighted(values: Sequence[float], weights: Sequence[float]) -> float:
    products = [value * weight for value, weight in zip(values, weights, strict=True) if weight]
    return math.fsum(products) / math.fsum(weights) if products else math.nan
