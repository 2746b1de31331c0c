"""The runs of a case that the report shows in detail, and the data read from them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from flocklet.analysis.coverage_bound import coverage_bound
from flocklet.analysis.fairness.by_device import by_device
from flocklet.analysis.fairness.diagnosis import CLOUDLET_COLUMNS, DEVICE_COLUMNS, Diagnosis
from flocklet.analysis.report.sampling import (
    MAX_ROWS_READ,
    every_nth,
    join,
    omissions_text,
    percent,
    sample,
    spread,
)
from flocklet.analysis.report.source import OPTIONAL, StoredRun
from flocklet.analysis.timeline import by_slot
from flocklet.runtime.arrays import Ints

_MAX_SEEDS = 30
_MAX_SLOTS_DRAWN = 300
_MAX_SLOT_ROWS = 1_000_000
_MAX_DEVICE_ROWS = 1_250_000
_MAX_DIAGNOSED_ROWS, _MAX_DIAGNOSED_SEEDS = 300_000, 5
_SMALL_CROWD = 500
"""Up to this many devices, the bound of a slot takes about the same time."""
_MAX_BOUND_COST = 10


@dataclass(frozen=True)
class CaseRuns:
    """The runs of some policies, each with the same seeds, so that every curve is paired."""

    seeds: list[int]
    runs: dict[str, list[StoredRun]]

    @property
    def first(self) -> StoredRun:
        """A run of the first seed. Its crowd and fleet are the same under every policy."""
        return next(iter(self.runs.values()))[0]

    @property
    def settings(self) -> Mapping[str, Any]:
        """The case's settings."""
        return dict(self.first.description["settings"])

    @property
    def slots(self) -> int:
        """How many slots a run has."""
        return int(self.settings["trace"]["slots"])

    @cached_property
    def present(self) -> Ints:
        """How many devices each slot of the first seed has."""
        table = join(self.first.parts("slots", ["present"], np.arange(self.slots)))
        return np.asarray(table["present"])

    @property
    def drawn(self) -> Ints:
        """The slots that curves pass through."""
        return every_nth(self.slots, _MAX_SLOTS_DRAWN)

    def timelines(self) -> dict[str, pd.DataFrame]:
        """Return `by_slot` for each policy."""
        return {
            policy: by_slot(join(run.parts("slots", None, self.drawn)) for run in runs)
            for policy, runs in self.runs.items()
        }

    def bound(self, effort: int) -> pd.Series | None:
        """Return the mean bound over all the seeds, for as many slots as `effort` allows.

        Slots are dropped, never seeds: a bound from other seeds need not lie above the curves.
        """
        cost = len(self.seeds) * min(max(self.present.max() / _SMALL_CROWD, 1), _MAX_BOUND_COST)
        rows = len(self.seeds) * max(self.present.max(), self.settings["fleet"]["count"])
        count = int(min(effort / cost, MAX_ROWS_READ / 4 / rows))
        if not count:
            return None
        slots = np.array(spread(self.drawn.tolist(), count))
        bounds = [_bound(runs, slots) for runs in zip(*self.runs.values(), strict=True)]
        return pd.DataFrame(bounds, columns=slots).mean()

    def services(self) -> "Services":
        """Return `by_device` for each policy and for as many seeds, slots and devices as fit."""
        seeds = min(max(_MAX_DEVICE_ROWS // int(self.present.sum()), 1), len(self.seeds))
        tables: dict[str, list[pd.DataFrame]] = {policy: [] for policy in self.runs}
        least_share, columns = 1.0, ["slot", "device", "cloudlet"]
        if "tasks" in self.settings:
            columns += ["demand", "latency_ms", "deadline_met"]
        for policy, runs in self.runs.items():
            for run in runs[:seeds]:
                parts = run.parts("devices", columns, self._slots_read)
                devices, share = sample(parts, "device", _MAX_DEVICE_ROWS)
                tables[policy].append(by_device(devices))
                least_share = min(least_share, share)
        slots = len(self._slots_read)
        return Services(tables, seeds, slots, self._limits(slots, least_share))

    def diagnoses(self) -> "Diagnoses":
        """Diagnose each policy's first seeds, over as many slots and devices as fit."""
        seeds = min(max(_MAX_DIAGNOSED_ROWS // int(self.present.sum()), 1), _MAX_DIAGNOSED_SEEDS)
        fitting = max(_MAX_DIAGNOSED_ROWS // self.settings["fleet"]["count"], 2)
        slots = self._slots_read[: fitting + int((self.present > 0).argmax())]
        found: dict[str, list[Diagnosis]] = {policy: [] for policy in self.runs}
        least_share = 1.0
        for policy, runs in self.runs.items():
            for run in runs[:seeds]:
                parts = run.parts("devices", [*DEVICE_COLUMNS, *OPTIONAL], slots)
                devices, share = sample(parts, "device", _MAX_DIAGNOSED_ROWS)
                fleet = join(run.parts("cloudlets", CLOUDLET_COLUMNS, slots))
                found[policy].append(Diagnosis(devices, fleet))
                least_share = min(least_share, share)
        return Diagnoses(found, self._limits(len(slots), least_share))

    @cached_property
    def _slots_read(self) -> Ints:
        rows = self.present.cumsum()
        return np.arange(max(rows.searchsorted(MAX_ROWS_READ, "right"), (rows == 0).sum() + 1))

    def _limits(self, slots: int, share: float) -> str:
        kept = [f"the first {slots:,} slots"] * (slots < self.slots)
        kept += [f"a sample of {percent(share)} of the devices"] * (share < 1)
        return omissions_text(kept)


@dataclass(frozen=True)
class Services:
    """Each policy's `by_device` frames, and how much of the case they cover."""

    tables: dict[str, list[pd.DataFrame]]
    seeds: int
    slots: int
    limits: str
    """A space and a sentence on the slots and devices that are kept, or nothing if all are."""


class Diagnoses(NamedTuple):
    """Each policy's diagnoses, with `limits` as in `Services`."""

    by_policy: dict[str, list[Diagnosis]]
    limits: str


def open_case(summary: pd.DataFrame, open_run: Callable[[str], StoredRun]) -> CaseRuns:
    """Open the first seeds of one case in which the most policies finished."""
    fullest = summary.groupby("seed").size().idxmax()
    policies = summary.loc[summary["seed"] == fullest, "policy"].tolist()
    names = summary.pivot(index="seed", columns="policy", values="run")[policies].dropna()
    slots = open_run(names.iloc[0, 0]).description["settings"]["trace"]["slots"]
    names = names.head(min(_MAX_SEEDS, max(_MAX_SLOT_ROWS // slots, 1)))
    runs = {policy: [open_run(name) for name in names[policy]] for policy in policies}
    return CaseRuns(names.index.tolist(), runs)


def _bound(runs: tuple[StoredRun, ...], slots: Ints) -> list[float]:
    """Bound one seed's coverage under all its policies, whose batteries may empty differently."""
    devices = join(runs[0].parts("devices", ["slot", "cx", "cy", "cz", "demand"], slots))
    fleet = join(runs[0].parts("cloudlets", ["slot", "capacity", "radius", "active"], slots))
    for run in runs[1:]:
        fleet["active"] |= join(run.parts("cloudlets", ["active"], slots))["active"]
    return list(coverage_bound(devices, fleet))
