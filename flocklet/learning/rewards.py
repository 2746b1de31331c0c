"""What each cloudlet earns in a slot."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from flocklet.runtime.arrays import Bools, Floats, Ints
from flocklet.runtime.compiled import inner_kernel, kernel
from flocklet.runtime.errors import InputError, suggest
from flocklet.user_code.calling import errors_reported_as
from flocklet.user_code.devices import Devices, list_devices
from flocklet.world.averages import jain_of, worst_tenth
from flocklet.world.records import ID_BITS, NOBODY, Records, cells_of, distance2, in_range
from flocklet.world.rules import Rules
from flocklet.world.service_counts import ServiceCounts
from flocklet.world.slot import Association, Pairs, Slot
from flocklet.world.spatial_index import Index, collect

_OVER_DEVICES = {"fairness": jain_of, "worst_tenth": worst_tenth}
_NAMES = ("coverage", "marginal", "deadlines", *_OVER_DEVICES)


@dataclass(frozen=True, eq=False)
class Outcome:
    """A slot that has been played, as a reward function sees it. Arrays have a row a cloudlet."""

    slot: int
    coverage: float
    deadline_met: float | None
    """None without tasks."""
    devices: Devices
    """All that are present. This slot has been played, so `served_by` is its association."""
    cells: Ints
    active: Bools
    load: Ints
    distance: Floats
    """Cells flown."""
    switches: Ints
    """The devices that came over from another cloudlet."""


@dataclass(frozen=True)
class Reward:
    """A reward by name or by function, less the prices of what a cloudlet itself did."""

    kind: str | Callable[[Outcome], ArrayLike]
    distance_price: float
    switch_price: float

    def check(self, has_tasks: bool) -> None:
        """Raise `InputError` if it cannot be worked out."""
        if not callable(self.kind) and self.kind not in _NAMES:
            raise InputError(
                f"There is no reward {self.kind!r:.40}. {suggest(str(self.kind), _NAMES)}"
            )
        if self.kind == "deadlines" and not has_tasks:
            raise InputError(
                "The reward 'deadlines' needs tasks. Set a key such as tasks.deadline_s."
            )
        for name, price in list(vars(self).items())[1:]:
            if not isinstance(price, Real) or not math.isfinite(price):
                raise InputError(f"{name} = {price!r:.40}: give a number.")

    @property
    def needs_counts(self) -> bool:
        """Whether it depends on each device's service so far."""
        return isinstance(self.kind, str) and self.kind in _OVER_DEVICES

    def of(self, slot: Slot, shares: "Shares", rules: Rules) -> Floats:
        """Return each cloudlet's reward, for a slot that has been played."""
        count = len(slot.cloudlets) // len(shares.present)
        if callable(self.kind):
            earned = _users(self.kind, _outcome(slot, shares, rules))
        elif self.kind == "marginal":
            lost = _lost_without(
                slot.cloudlets,
                slot.cloudlet_index,
                slot.load,
                slot.devices,
                slot.cloudlet,
                slot.pairs,
            )
            earned = lost / np.maximum(shares.present, 1).repeat(count)
        elif self.needs_counts:
            earned = np.nan_to_num(list(map(_OVER_DEVICES[self.kind], shares.so_far()))).repeat(
                count
            )
        else:
            team = shares.coverage if self.kind == "coverage" else shares.deadline_met
            earned = np.asarray(team).repeat(count)
        if self.distance_price:
            earned -= self.distance_price * np.sqrt(slot.squared_distance)
        if self.switch_price:
            earned -= self.switch_price * _switches(slot)
        return earned


class Shares:
    """Each world's figures in one slot. A share of nothing is 0."""

    def __init__(self, slot: Slot, first_ids: Ints, counts: ServiceCounts | None) -> None:
        """The slot is added to the `counts`, if the reward needs any."""
        devices, self._first_ids, self._counts = slot.devices, first_ids, counts
        if counts:
            counts.add(devices["id"], devices["demand"], slot.cloudlet)
        self.present, served = _count(devices, slot.cloudlet, first_ids)
        self.coverage: Floats = served / np.maximum(self.present, 1)
        self.deadline_met: Floats | None = None
        if (met := slot.device_columns.get("deadline_met")) is not None:
            world, tasks = np.arange(len(served)).repeat(self.present), devices["demand"]
            in_time, every = (np.bincount(world, w, len(served)) for w in (met * tasks, tasks))
            self.deadline_met = in_time / np.maximum(every, 1)

    def so_far(self) -> list[Floats]:
        """Return for each world its devices' slots served ÷ slots present."""
        assert self._counts is not None
        return [self._counts.shares(*ends) for ends in pairwise([*self._first_ids.tolist(), None])]


def _outcome(slot: Slot, shares: Shares, rules: Rules) -> Outcome:
    return Outcome(
        slot.number,
        float(shares.coverage[0]),
        None if shares.deadline_met is None else float(shares.deadline_met[0]),
        replace(
            list_devices(slot.devices, slot.number, rules), served_by=slot.cloudlet.astype(np.int64)
        ),
        cells_of(slot.cloudlets),
        slot.cloudlets["active"].copy(),
        slot.load.copy(),
        np.sqrt(slot.squared_distance),
        _switches(slot),
    )


def _users(function: Callable[[Outcome], ArrayLike], outcome: Outcome) -> Floats:
    with errors_reported_as(f"the reward, slot {outcome.slot}"):
        earned, count = np.asarray(function(outcome), np.float64), len(outcome.load)
        if earned.shape not in ((), (count,)) or not np.isfinite(earned).all():
            raise ValueError(f"it should be one finite number, or {count}, and not {earned!r:.80}")
    return np.full(count, earned)


def _switches(slot: Slot) -> Ints:
    old, new = slot.devices["served_by"], slot.cloudlet
    switched = (old != new) & (old != NOBODY) & (new != NOBODY)
    return np.bincount(new[switched], minlength=len(slot.load))


@kernel
def _count(devices: Records, chosen: Association, first_ids: Ints) -> tuple[Ints, Ints]:
    present, served = np.zeros(len(first_ids), np.int64), np.zeros(len(first_ids), np.int64)
    row = len(devices)
    for world in range(len(first_ids) - 1, -1, -1):
        end, count = row, 0
        while row and devices[row - 1].id >= first_ids[world]:
            row -= 1
            count += chosen[row] != NOBODY
        present[world], served[world] = end - row, count
    return present, served


@kernel
def _lost_without(
    cloudlets: Records,
    fleet: Index,
    load: Ints,
    devices: Records,
    chosen: Association,
    pairs: Pairs | None,
) -> Ints:
    """Count each cloudlet's devices for which no other that they could reach would have room.

    They are handed over in the order of their numbers, each to the closest that can take it.
    """
    lost, widest = np.zeros(len(cloudlets), np.int64), 0.0
    first, following = np.full(len(cloudlets) + 1, -1), np.empty(len(devices), np.int64)
    for row in range(len(devices) - 1, -1, -1):
        following[row], first[chosen[row]] = first[chosen[row]], row
    for cloudlet in cloudlets:
        widest = max(widest, cloudlet.radius)
    near, room = np.empty(len(cloudlets) + 1, np.uint32), np.empty(len(cloudlets), np.int64)
    for me in cloudlets:
        count, row = collect(fleet, me, me.radius + widest, near, 0), first[me.id]
        for entry in range(count):
            other = fleet.items[near[entry]]
            room[entry] = (
                other.capacity - load[other.id] if other.active and other.id != me.id else -1
            )
        while row >= 0:
            best, least = -1, 2**62
            for entry in range(count):
                other = fleet.items[near[entry]]
                gap = distance2(other, devices[row])
                can_take = in_range(other, gap) & (devices[row].demand <= room[entry])
                if pairs is not None:
                    can_take = can_take and _is_a_pair(pairs, row, other.id)
                rank = (gap << ID_BITS) + other.id
                if can_take & (rank < least):
                    best, least = entry, rank
            room[best] -= devices[row].demand * (best >= 0)
            lost[me.id], row = lost[me.id] + (best < 0), following[row]
    return lost


@inner_kernel
def _is_a_pair(pairs: Pairs, row: int, cloudlet: int) -> bool:
    pair = np.searchsorted(pairs.device, row)
    while pair < len(pairs.device) and pairs.device[pair] == row:
        if pairs.cloudlet[pair] == cloudlet:
            return True
        pair += 1
    return False
