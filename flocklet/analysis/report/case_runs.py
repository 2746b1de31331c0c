"""The runs of a case that the report shows in detail, and the data read from them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from flocklet.analysis.coverage_bound import coverage_bound
from flocklet.analysis.fairness.by_device import by_device
from flocklet.analysis.fairness.diagnosis import CLOUDLET_COLUMNS, DEVICE_COLUMNS, Diagnosis
from flocklet.analysis.report.sampling import (
    MAX_ROWS_READ,
    every_nth,
    join,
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
_MAX_DIAGNOSED_ROWS, _MAX_DIAGNOSED_SEEDS = 100_000, 5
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
        rows = self.present.cumsum()
        fitting = min(
            rows.searchsorted(MAX_ROWS_READ, "right"),
            _MAX_SLOT_ROWS // self.settings["fleet"]["count"],
        )
        slots = np.arange(max(fitting, (rows == 0).sum() + 1))
        seeds = min(max(_MAX_DEVICE_ROWS // int(rows[-1]), 1), len(self.seeds))
        tables: dict[str, list[pd.DataFrame]] = {policy: [] for policy in self.runs}
        diagnoses: dict[str, list[Diagnosis]] = {policy: [] for policy in self.runs}
        diagnosed = min(max(_MAX_DIAGNOSED_ROWS // int(rows[-1]), 1), _MAX_DIAGNOSED_SEEDS)
        least_share, columns = 1.0, [*DEVICE_COLUMNS, *OPTIONAL]
        if "tasks" in self.settings:
            columns += ["latency_ms", "deadline_met"]
        for policy, runs in self.runs.items():
            for run in runs[:seeds]:
                parts = run.parts("devices", columns, slots)
                devices, share = sample(parts, "device", _MAX_DEVICE_ROWS)
                tables[policy].append(by_device(devices))
                least_share = min(least_share, share)
                if len(diagnoses[policy]) < diagnosed:
                    fleet = join(run.parts("cloudlets", CLOUDLET_COLUMNS, slots))
                    diagnoses[policy].append(Diagnosis(devices, fleet))
        return Services(tables, diagnoses, seeds, len(slots), least_share)


@dataclass(frozen=True)
class Services:
    """Each policy's `by_device` frames, and how much of the case they cover."""

    tables: dict[str, list[pd.DataFrame]]
    diagnoses: dict[str, list[Diagnosis]]
    """Of the first few seeds."""
    seeds: int
    slots: int
    share: float

    def limits(self, all_slots: int) -> str:
        """Return a sentence, after a space, on the slots and devices that are left out."""
        kept = [f"the first {self.slots:,} slots"] * (self.slots < all_slots)
        kept += [f"a sample of {percent(self.share)} of the devices"] * (self.share < 1)
        return f" Limited to {'; '.join(kept)}." if kept else ""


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
