"""How the built-in policies meet no-fly zones.

Each decides as if there were none. Where a zone lies between a cloudlet and its target, the
cloudlet flies round to it. It keeps that goal on the way, where it may lose sight of the devices.
If its target is in a zone it waits at the edge, and if the devices then vanish into the zone it
flies round to the far side.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from flocklet.agents.messages import Intents
from flocklet.agents.policy import DistributedPolicy
from flocklet.agents.views import Views
from flocklet.coordinator.policy import CentralPolicy
from flocklet.runtime.arrays import Bools, Floats, Ints
from flocklet.world.airspace import closest_reachable
from flocklet.world.moves import around_closed_cells, is_blocked, straight_toward
from flocklet.world.ragged import Ragged
from flocklet.world.records import Records, cells_of
from flocklet.world.rules import Rules
from flocklet.world.slot import Snapshot

_DETOUR = np.dtype(
    [
        ("goal", "<i8", 3),
        ("patience", "<i8"),  # above 0 during a detour
        ("last_cell", "<i8", 3),
        ("last_target", "<i8", 3),
        ("was_in_zone", "?"),  # whether that target was
    ]
)
_PATIENCE = 3
"""A detour is given up after so many slots in a row without a move, or once no cell is closer."""


def _choose_goals(
    detours: Records, cloudlets: Records, cells: Ints, targets: Any, sees_none: Bools, rules: Rules
) -> None:
    """End the detours that are over, and begin those that the next `cells` or `targets` need."""
    assert rules.airspace is not None
    here = cells_of(cloudlets)
    has_moved, under_way = (here != detours["last_cell"]).any(axis=1), detours["patience"] > 0
    detours["patience"] = under_way * np.where(has_moved, _PATIENCE, detours["patience"] - 1)
    detours["patience"] *= (here != detours["goal"]).any(axis=1)

    goals = straight_toward(cloudlets, targets, rules.grid, limited=False)
    for row in np.flatnonzero(detours["was_in_zone"] & sees_none & (goals == here).all(axis=1)):
        goals[row] = _far_side(here[row], detours["last_target"][row], rules)
    begin = is_blocked(rules.airspace, cloudlets, cells, goals) & (detours["patience"] == 0)
    detours["goal"][begin] = closest_reachable(rules.airspace, here[begin], goals[begin])
    detours["patience"][begin] = _PATIENCE
    detours["last_cell"], detours["last_target"] = here, goals
    detours["was_in_zone"] = ~rules.airspace.allows(goals)


def _far_side(here: Ints, inside: Ints, rules: Rules) -> Ints:
    """Return the first open cell on the line from `here` through a closed one, or else `here`."""
    assert rules.airspace is not None
    grid, heading = rules.grid, (inside - here) * (1, 1, 0)
    strides = np.arange(max(grid.shape))[:, None] / max(np.abs(heading).max(), 1)
    line = inside + np.rint(strides * heading).astype(np.int64)
    line = line[((grid.low <= line) & (line <= grid.high)).all(axis=1)]
    return np.asarray(next(iter(line[rules.airspace.allows(line)]), here))


def _follow(
    detours: Records, cloudlets: Records, cells: Ints, others: Records, rules: Rules
) -> Bools:
    """Change the `cells` of the cloudlets that are on a detour, and say which those are."""
    steered: Bools = detours["patience"] > 0
    if len(rows := np.flatnonzero(steered)):
        held = set(map(tuple, cells_of(others).tolist()))
        cells[rows] = around_closed_cells(cloudlets.take(rows), detours["goal"][rows], rules, held)
        detours["patience"][rows] *= (cells[rows] != detours["last_cell"][rows]).any(axis=1)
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
        sees_none = views.reports.sensed.sizes()[views.own] == 0
        _choose_goals(detours, members, cells, targets, sees_none, self.rules)
        steered = _follow(detours, members, cells, views.cloudlets, self.rules)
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
        sees_none = ~np.isin(fleet["id"], snapshot.previous_cloudlet)
        _choose_goals(self._detours, fleet, cells, targets, sees_none, self.rules)
        _follow(self._detours, fleet, cells, fleet, self.rules)
        return cells
