"""Policies that know the future: what they are given, and how their plan is flown."""

from dataclasses import dataclass

import numpy as np

from flocklet.coordinator.policy import CentralPolicy
from flocklet.runtime.arrays import Bools, Ints
from flocklet.world.records import Records
from flocklet.world.rules import Rules
from flocklet.world.slot import Snapshot


@dataclass(frozen=True)
class Future:
    """A whole run, known in advance."""

    rules: Rules
    fleet: Records
    """The cloudlets in the order of their numbers, at their deployment."""
    start_is_fixed: bool
    """If not, the deployment is only a first guess, and the plan may choose slot 0's cells."""
    devices: list[Records]
    """For each slot, the devices that are present."""
    working: Bools
    """(slots, cloudlets) False while a cloudlet has failed: it keeps its cell and serves nobody."""
    time_limit: float
    """Seconds."""
    ignored: tuple[str, ...] = ()
    """What else limits the fleet in this world, in words."""


@dataclass(frozen=True)
class Plan:
    """Where every cloudlet is in every slot."""

    cells: Ints
    """(slots, cloudlets, 3)"""
    figures: dict[str, float]
    """Extra columns of the run's summary, such as the proven bound."""
    notes: tuple[str, ...] = ()


class FollowPlan(CentralPolicy):
    """Sends each cloudlet to its planned cell, or toward it after an outage held it back."""

    def __init__(self, cells: Ints, rules: Rules) -> None:
        super().__init__(rules)
        self._cells = cells

    def decide(self, snapshot: Snapshot) -> Ints:
        """Return the plan's cells for this slot."""
        return np.array(self._cells[snapshot.slot])
