"""``marginal`` in the protocol."""

from typing import Any

import numpy as np

from flocklet.agents.marginal.choice import STATE, choose
from flocklet.agents.marginal.constants import STEADY, Constants
from flocklet.agents.marginal.tracks import add_old_tracks, read_reports
from flocklet.agents.messages import Intents
from flocklet.agents.policy import DistributedPolicy
from flocklet.agents.views import Views
from flocklet.runtime.arrays import Bools, Floats, Ints
from flocklet.runtime.compiled import inline_kernel, kernel
from flocklet.world.airspace import closest_reachable
from flocklet.world.ragged import Ragged
from flocklet.world.randomness import Purpose, key
from flocklet.world.records import Records, cells_of, in_range
from flocklet.world.rules import Rules
from flocklet.world.steps import UNIT, Steps, new_steps
from flocklet.world.tracks import TRACK

_USUAL_FALLS_BY = 0.1


class Marginal(DistributedPolicy):
    """Go where this cloudlet adds most to what its neighbours already serve.

    It sends DMCP's two messages and nothing more. docs/our-policies.md explains it.
    """

    constants = Constants()

    def __init__(self, rules: Rules, members: Records) -> None:
        super().__init__(rules, members)
        self.memory: tuple[Records, Records] = np.zeros(len(members), STATE), np.empty(0, TRACK)
        self._steps = new_steps(members, rules.grid)

    def decide(self, views: Views) -> tuple[Ints, Floats]:
        """Bring each member's tracks up to date, and choose its cell."""
        (states, old), sizes = self.memory, views.reports.sensed.sizes()
        heard = views.heard.joined(np.arange(len(views.own)))
        tracks = np.empty(len(old) + sizes[views.own].sum() + sizes[heard].sum() + 1, TRACK)
        cells, gain = np.empty((len(views.own), 3), np.int64), np.empty(len(views.own))
        random_key = key(self.rules.seed, Purpose.POLICY, views.slot)
        end = _decide(
            views, states, old, tracks, self._steps, random_key, self.constants, cells, gain
        )
        self.memory = states, tracks[:end]
        return cells, gain

    def targets(self, views: Views, cells: Ints) -> Ints:
        """Return the goals of the idle members, moved to where they can be reached."""
        assert self.rules.airspace is not None
        states, here = self.memory[0], cells_of(views.cloudlets.take(views.own))
        idle = states["exploring"][views.member_rows] > 0
        targets = np.where(idle[:, None], states["goal"][views.member_rows], cells)
        targets[idle] = closest_reachable(self.rules.airspace, here[idle], targets[idle])
        states["goal"][views.member_rows[idle]] = targets[idle]
        return targets

    def withdraw(self, views: Views, intents: Intents, heard: Ragged) -> Ints:
        """Stay if the move no longer pays once the neighbours that gain more have made theirs."""
        stays = np.zeros(len(views.own), np.bool_)
        members = views.cloudlets, views.own, views.member_rows
        _reconsider(*members, intents, heard, *self.memory, stays)
        return stays.nonzero()[0]


class MarginalSteady(Marginal):
    """The same code with other constants."""

    constants = STEADY


@kernel
def _decide(
    views: Views,
    states: Records,
    old: Records,
    tracks: Records,
    steps: Steps,
    random_key: int,
    constants: Constants,
    cells: Ints,
    gain: Floats,
) -> int:
    """Fill in `tracks`, `cells` and `gain`, and return the number of tracks."""
    last_id = end = 0
    for row in range(len(views.reports.devices)):
        last_id = max(last_id, views.reports.devices[row].id)
    for row in range(len(old)):
        last_id = max(last_id, old[row].id)
    row_of, found = np.empty(last_id + 1, np.int32), np.empty(last_id + 1, np.int32)
    for row in range(len(row_of)):
        row_of[row] = -1
    for member in range(len(views.own)):
        state, first = states[views.member_rows[member]], end
        end, demand, sensed = read_reports(
            views, member, tracks, first, row_of, found, constants.trust
        )
        if state.slot == views.slot - 1:  # Else it has been on the ground, and its tracks are gone.
            mine = old[state.first : state.last]
            end = add_old_tracks(views, member, mine, tracks, first, end, row_of, constants.fading)
        state.first, state.last, state.slot = first, end, views.slot
        state.usual = max(sensed, state.usual + _USUAL_FALLS_BY * (sensed - state.usual))
        room = views.cloudlets[views.own[member]].capacity / max(demand, 1e-6)
        cell, gain[member] = choose(
            views, member, state, tracks[first:end], room, steps, random_key, constants
        )
        cells[member, 0], cells[member, 1], cells[member, 2] = cell
    return end


@kernel
def _reconsider(
    cloudlets: Records,
    own: Ints,
    member_rows: Ints,
    intents: Intents,
    heard: Ragged,
    states: Records,
    tracks: Records,
    stays: Bools,
) -> None:
    """Count the devices that both would gain or both would leave, which each counted alone."""
    cells, gain = intents
    for member in range(len(own)):
        row, state, overlap = own[member], states[member_rows[member]], 0
        for entry in range(heard.first[member], heard.last[member] if gain[row] > 0 else 0):
            other = np.int64(heard.items[entry])
            is_tied = (gain[other] == gain[row]) & (cloudlets[other].id > cloudlets[row].id)
            for number in range(
                state.first, state.last if is_tied | (gain[other] > gain[row]) else 0
            ):
                track = tracks[number]
                theirs = _change(cloudlets, cells, other, track)
                weight = track.need if theirs > 0 else max(track.weight - track.need, np.float32(0))
                overlap += int(UNIT * weight) * theirs * _change(cloudlets, cells, row, track)
        stays[member] = overlap / UNIT >= gain[row] > 0


@inline_kernel
def _change(cloudlets: Records, cells: Ints, row: Any, track: Any) -> int:
    """Return 1 if a cloudlet's move brings the device into its range, and −1 if it leaves it."""
    it, x, y, z = cloudlets[row], track.x, track.y, track.z
    before = (it.x - x) ** 2 + (it.y - y) ** 2 + (it.z - z) ** 2
    after = (cells[row, 0] - x) ** 2 + (cells[row, 1] - y) ** 2 + (cells[row, 2] - z) ** 2
    return int(in_range(it, after)) - int(in_range(it, before))
