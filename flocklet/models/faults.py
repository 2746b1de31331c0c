"""Cloudlets that fail, land and recover, and a coordinator that goes down."""

from collections.abc import Iterator, Sequence
from itertools import count as slots_from

import numpy as np

from flocklet.runtime.arrays import Bools
from flocklet.world.randomness import Purpose, draw, key, uniforms
from flocklet.world.settings import FaultSettings
from flocklet.world.slot import SlotModel


def working(settings: FaultSettings, count: int, seed: int) -> Iterator[Bools]:
    """Yield, for each slot from 0 on, which of the `count` cloudlets are in working order."""
    back_at = np.zeros(count)
    for slot in slots_from(0):
        if slot and settings.cloudlet_failure:
            chance = uniforms(key(seed, Purpose.FAILURE, slot), np.arange(count))
            fails = (back_at <= slot) & (chance < settings.cloudlet_failure)
            repair = draw(settings.recovery_slots, key(seed, Purpose.RECOVERY, slot), count)
            back_at[fails] = slot + repair[fails]
        yield back_at <= slot


class Failures(SlotModel):
    """Keeps a cloudlet on the ground from its failure until it has recovered."""

    def __init__(self, settings: FaultSettings, count: int, seeds: Sequence[int]) -> None:
        worlds = [working(settings, count, seed) for seed in seeds if settings.cloudlet_failure]
        self._working = map(np.concatenate, zip(*worlds, strict=True)) if worlds else None

    def grounded(self, slot: int) -> Bools | None:
        """Return the cloudlets that are out of order."""
        return None if self._working is None else ~next(self._working)


def coordinator_is_down(settings: FaultSettings, slot: int) -> bool:
    """Tell whether the slot falls in the coordinator's outage."""
    outage = settings.coordinator_down
    return outage is not None and outage[0] <= slot <= outage[1]
