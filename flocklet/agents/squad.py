"""The protocol, written once for a squad: a group of cloudlets of any size."""

from collections.abc import Callable

import numpy as np

from flocklet.agents.mailbox import Mailbox
from flocklet.agents.messages import Reports, intents_of
from flocklet.agents.neighbourhood import Neighbourhood, find_neighbourhood
from flocklet.agents.policy import DistributedPolicy
from flocklet.agents.radio import Radio, count_traffic
from flocklet.agents.resolve import resolve_conflicts
from flocklet.agents.views import Views
from flocklet.models.sensing import sense
from flocklet.runtime.arrays import Floats, Ints
from flocklet.runtime.compiled import kernel
from flocklet.world.ragged import Ragged
from flocklet.world.records import Records
from flocklet.world.rules import Rules
from flocklet.world.slot import Moves
from flocklet.world.spatial_index import Index

MakePolicy = Callable[[Rules, Records], DistributedPolicy]


class Squad:
    """Some of the fleet's cloudlets: with no `mailbox` to reach other squads, all of them."""

    def __init__(
        self,
        make_policy: MakePolicy,
        rules: Rules,
        members: Records,
        mailbox: Mailbox | None = None,
    ) -> None:
        self.policy = make_policy(rules, members)
        self._rules, self._mailbox, self._size = rules, mailbox, len(members)
        self._member_row_of = np.full(len(mailbox.squad_of if mailbox else members), -1)
        self._member_row_of[members["id"]] = np.arange(len(members))
        zeros = np.zeros_like(self._member_row_of)
        self._no_notes = Ragged(zeros, zeros, np.empty(0, np.uint8))

    def advance(self, slot: int, cloudlets: Index, devices: Index) -> Moves:
        """Run one slot, given at least the cloudlets and devices around the members."""
        views = self.observe(slot, cloudlets, devices)
        wanted, gain = self.policy.decide(views)
        return self.resolve(views, wanted, gain)

    def observe(self, slot: int, cloudlets: Index, devices: Index) -> Views:
        """Sense, exchange reports with the neighbours, and return what each member then knows."""
        around, sensed, traffic = _look_around(cloudlets, devices, self._member_row_of)
        self._around, self._radio = around, Radio(around, slot, self._rules, self._mailbox, traffic)
        table, own, member_rows, _, rivals = around
        notes = self.policy.notes(member_rows)
        notes = self._no_notes if notes is None else notes.scattered(own, len(table))
        reports, heard = self._radio.exchange_reports(Reports(devices.items, sensed, notes))
        fleet_size = len(self._member_row_of)
        return Views(slot, table, own, member_rows, rivals, heard, reports, fleet_size)

    def resolve(self, views: Views, wanted: Ints, gain: Floats) -> Moves:
        """Exchange the cells that the members in the air want, and return every member's cell."""
        intents = intents_of(len(views.cloudlets), views.own, wanted, gain)
        intents, heard = self._radio.exchange_intents(intents)
        table, own, _, _, rivals = self._around
        withdrawn = self.policy.withdraw(views, intents, heard)
        squad = self._rules.safe, self._member_row_of, self._size
        cells = resolve_conflicts(table, own, rivals, heard, intents.cells, withdrawn, *squad)
        return Moves(cells, self._radio.messages, self._radio.message_bytes)


@kernel
def _look_around(
    cloudlets: Index, devices: Index, member_row_of: Ints
) -> tuple[Neighbourhood, Ragged, tuple[int, int]]:
    """Return the members' neighbourhood, the devices that they sense, and the slot's traffic."""
    around = find_neighbourhood(cloudlets, member_row_of)
    sensed = sense(devices, around.cloudlets, around.own)
    return around, sensed, count_traffic(around.own, around.links, sensed)
