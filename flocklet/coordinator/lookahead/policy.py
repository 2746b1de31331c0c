"""``lookahead`` as the coordinator runs it."""

import numpy as np

from flocklet.coordinator.lookahead.constants import STEADY, Constants
from flocklet.coordinator.lookahead.dispatch import dispatch
from flocklet.coordinator.lookahead.local_search import Draft, improve
from flocklet.coordinator.policy import CentralPolicy
from flocklet.models.association.model import expected_association
from flocklet.runtime.arrays import Floats, Ints
from flocklet.runtime.compiled import kernel
from flocklet.world.records import CLOUDLET, Records, cells_of, copy_of
from flocklet.world.rules import Rules
from flocklet.world.service_counts import ServiceCounts, share_unserved
from flocklet.world.slot import Snapshot
from flocklet.world.steps import new_steps
from flocklet.world.tracks import TRACK, continue_track, start_track


class Lookahead(CentralPolicy):
    """Predict each device from its past moves, and plan the slot by local search.

    It sees the present and remembers the past, never the future. See docs/our-policies.md.
    """

    constants = Constants()

    def __init__(self, rules: Rules) -> None:
        super().__init__(rules)
        self.memory: tuple[int, Records, ServiceCounts] = -1, np.empty(0, TRACK), ServiceCounts()
        """The last slot that it saw, the tracks of that slot's devices, and who has been served."""

    def decide(self, snapshot: Snapshot) -> Ints:
        """Improve the plan in rounds. After the first, it is known which cloudlets are spare."""
        fleet, index = snapshot.cloudlets, snapshot.device_index
        slot, tracks, counts = self.memory
        if slot != snapshot.slot - 1:  # The first slot, or the first after an outage.
            tracks = _follow(tracks[:0], snapshot.previous)
        tracks = _follow(tracks, snapshot.devices)
        self.memory = snapshot.slot, tracks, counts
        if self.constants.starved_weight:
            before = snapshot.previous
            counts.add(before["id"], before["demand"], snapshot.previous_cloudlet)
            _mark_starved(tracks, counts.table_for(tracks["id"]))

        planned, steps = copy_of(fleet, CLOUDLET), new_steps(fleet, self.rules.grid)
        adds, goals = np.zeros(len(fleet), np.int64), np.zeros((len(fleet), 4))
        for number in range(self.constants.rounds):
            chosen, load = expected_association(snapshot, planned, self.rules)
            draft = Draft(planned, snapshot.devices, chosen, fleet["capacity"] - load, adds, goals)
            improve(draft, snapshot.cloudlet_index, index, tracks, steps, self.constants)
            if number == 0:
                dispatch(draft, snapshot, tracks, self.constants)
        self._goals = goals
        return cells_of(planned)

    def targets(self, snapshot: Snapshot, cells: Ints) -> Floats:
        """Return the points that spare cloudlets were sent to."""
        return np.where(self._goals[:, 3:] > 0, self._goals[:, :3], cells)


class LookaheadSteady(Lookahead):
    """The same code with other constants."""

    constants = STEADY


@kernel
def _follow(old: Records, devices: Records) -> Records:
    """Return a track for each device. Both arrays are in the order of the devices' numbers."""
    tracks, before = np.empty(len(devices), old.dtype), 0
    for row in range(len(devices)):
        start_track(tracks[row], devices[row])
        while before < len(old) and old[before].id < devices[row].id:
            before += 1
        if before < len(old) and old[before].id == devices[row].id:
            continue_track(tracks[row], old[before])
    return tracks


@kernel
def _mark_starved(tracks: Records, counts: Records) -> None:
    for track in tracks:
        track.starved = share_unserved(counts[track.id])
