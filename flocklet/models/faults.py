"""Cloudlets that fail, land and recover, and a coordinator that goes down."""

from collections.abc import Iterator, Sequence
from itertools import count as slots_from

import numpy as np

from flocklet.models.model import Model, Phase, Setup
from flocklet.runtime.arrays import Bools
from flocklet.world.key_types import Chance, Count, Units
from flocklet.world.randomness import Purpose, draw, key, uniforms
from flocklet.world.records import Records
from flocklet.world.rules import Rules
from flocklet.world.settings import Table, setting


class FaultSettings(Table):
    """The ``[faults]`` table."""

    table = "faults"
    cloudlet_failure: Chance = setting(0.0, "the chance for each cloudlet and slot")
    recovery_slots: Count = setting((3, 3), "how long a failed cloudlet stays on the ground")
    coordinator_down: Units | None = setting(
        None, "the first and last slot in which its fleet hovers", [3, 5]
    )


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


class Failures(Model):
    """Keeps a cloudlet on the ground from its failure until it has recovered."""

    tables = (FaultSettings,)
    plays_side_by_side = True

    def __init__(self, setup: Setup) -> None:
        self._settings = setup.keys.of(FaultSettings)

    def acts_in(self, phase: Phase) -> bool:
        """With no chance of failure there is nothing to draw."""
        return super().acts_in(phase) and self._settings.cloudlet_failure > 0

    def start(self, rules: Rules, fleet: Records, earlier: Sequence[Model]) -> None:
        """Begin each world's draws."""
        worlds = [working(self._settings, rules.keys.fleet.count, seed) for seed in rules.seeds]
        self._working = map(np.concatenate, zip(*worlds, strict=True))

    def begin(self, slot: int, cloudlets: Records, grounded: Bools) -> Bools:
        """Add the cloudlets that are out of order."""
        return np.asarray(grounded | ~next(self._working))


def coordinator_is_down(settings: FaultSettings, slot: int) -> bool:
    """Tell whether the slot falls in the coordinator's outage."""
    outage = settings.coordinator_down
    return outage is not None and outage[0] <= slot <= outage[1]
