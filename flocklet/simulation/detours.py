"""How the built-in policies meet no-fly zones.

Each decides as if there were none. Where a zone lies between a cloudlet and its target, the
cloudlet flies round to it. It keeps that goal on the way, where it may lose sight of the devices.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from flocklet.agents.messages import Intents
from flocklet.agents.policy import DistributedPolicy
from flocklet.agents.views import Views
from flocklet.arrays import Bools, Floats, Ints
from flocklet.coordinator.policy import CentralPolicy
from flocklet.world.airspace import closest_reachable
from flocklet.world.moves import around_zones, is_blocked, straight_toward
from flocklet.world.ragged import Ragged
from flocklet.world.records import Records, cells_of
from flocklet.world.rules import Rules
from flocklet.world.slot import Snapshot

_DETOUR = np.dtype([("goal", "<i8", 3), ("from", "<i8", 3), ("patience", "<i8")])
_PATIENCE = 3
"""A detour is given up after so many slots in a row without a move, or once no cell is closer."""


def _steer(
    detours: Records, cloudlets: Records, cells: Ints, targets: Any, others: Records, rules: Rules
) -> Bools:
    """Change the `cells` of the cloudlets that are on a detour or begin one, and say which."""
    assert rules.airspace is not None
    here = cells_of(cloudlets)
    has_moved, under_way = (here != detours["from"]).any(axis=1), detours["patience"] > 0
    detours["patience"] = under_way * np.where(has_moved, _PATIENCE, detours["patience"] - 1)
    detours["patience"] *= (here != detours["goal"]).any(axis=1)
    detours["from"] = here

    goals = straight_toward(cloudlets, targets, rules.grid, limited=False)
    begin = is_blocked(rules.airspace, cloudlets, cells, goals) & (detours["patience"] == 0)
    detours["goal"][begin] = closest_reachable(rules.airspace, here[begin], goals[begin])
    detours["patience"][begin] = _PATIENCE
    steered: Bools = detours["patience"] > 0
    if len(rows := np.flatnonzero(steered)):
        held = set(map(tuple, cells_of(others).tolist()))
        cells[rows] = around_zones(cloudlets.take(rows), detours["goal"][rows], rules, held)
        detours["patience"][rows] *= (cells[rows] != here[rows]).any(axis=1)
    return steered


class _WithMemory:
    """Keeps the detours beside the policy's own memory, so that a restored actor has both."""

    _policy: Any
    _detours: Records

    @property
    def memory(self) -> Any:
        return self._policy.memory, self._detours

    @memory.setter
    def memory(self, memory: Any) -> None:
        self._policy.memory, self._detours = memory


class DistributedDetours(_WithMemory, DistributedPolicy):
    """A distributed policy among zones."""

    def __init__(self, make: Callable[..., Any], rules: Rules, members: Records) -> None:
        super().__init__(rules, members)
        self._policy: DistributedPolicy = make(rules, members)
        self._detours = np.zeros(len(members), _DETOUR)

    def notes(self, member_rows: Ints) -> Ragged | None:
        """Send the policy's notes."""
        return self._policy.notes(member_rows)

    def decide(self, views: Views) -> tuple[Ints, Floats]:
        """Steer. Of the other cloudlets, only those within a step count, which are rivals."""
        cells, gain = self._policy.decide(views)
        targets, members = self._policy.targets(views, cells), views.cloudlets.take(views.own)
        detours = self._detours[views.member_rows]
        steered = _steer(detours, members, cells, targets, views.cloudlets, self.rules)
        self._detours[views.member_rows] = detours
        return cells, np.where(steered, 0.0, gain)

    def withdraw(self, views: Views, intents: Intents, heard: Ragged) -> Ints:
        """Let the policy take moves back."""
        return self._policy.withdraw(views, intents, heard)


class CentralDetours(_WithMemory, CentralPolicy):
    """A central policy among zones."""

    def __init__(self, make: Callable[..., Any], count: int, rules: Rules) -> None:
        super().__init__(rules)
        self._policy: CentralPolicy = make(rules)
        self._detours = np.zeros(count, _DETOUR)

    def decide(self, snapshot: Snapshot) -> Ints:
        """Steer."""
        fleet, wanted = snapshot.cloudlets, self._policy.decide(snapshot)
        cells = straight_toward(fleet, wanted, self.rules.grid, self.rules.safe)
        targets = self._policy.targets(snapshot, wanted)
        _steer(self._detours, fleet, cells, targets, fleet, self.rules)
        return cells
