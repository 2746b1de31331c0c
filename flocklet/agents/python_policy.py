"""Running a user's function as a distributed policy."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import msgpack
import numpy as np

from flocklet.agents.policy import DistributedPolicy
from flocklet.agents.views import Views
from flocklet.runtime.arrays import Floats, Ints
from flocklet.user_code.calling import as_point, errors_reported_as
from flocklet.user_code.cloudlet import Cloudlet, describe_cloudlet
from flocklet.user_code.devices import list_devices
from flocklet.user_code.view import View
from flocklet.world.moves import toward
from flocklet.world.ragged import Ragged, ragged_bytes
from flocklet.world.records import Records
from flocklet.world.rules import Rules


@dataclass
class _MemberState:
    """What one cloudlet keeps between slots."""

    memory: dict[Any, Any] = field(default_factory=dict)
    outbox: list[bytes] = field(default_factory=list)


class PythonPolicy(DistributedPolicy):
    """Calls the function once for each member, and holds its answer to the rules."""

    def __init__(
        self, name: str, function: Callable[[View], object], rules: Rules, members: Records
    ) -> None:
        super().__init__(rules, members)
        self._name, self._function = name, function
        self.memory: list[_MemberState] = [_MemberState() for _ in members]

    def notes(self, member_rows: Ints) -> Ragged:
        """Send what each member told when it last decided."""
        return ragged_bytes(
            [b"".join(self.memory[member_row].outbox) for member_row in member_rows]
        )

    def decide(self, views: Views) -> tuple[Ints, Floats]:
        """Ask in the order of the members' numbers, so that an error is the same on every run."""
        wanted = np.empty((len(views.own), 3))
        for member in np.argsort(views.member_rows).tolist():
            view = self.view(views, member)
            with errors_reported_as(f"policy '{self._name}', cloudlet {view.id}, slot {view.slot}"):
                wanted[member] = as_point(self._function(view))
        members = views.cloudlets.take(views.own)
        return toward(members, wanted, self.rules, self.rules.safe), np.zeros(len(members))

    def view(self, views: Views, member: int) -> View:
        """Copy out what one member knows."""
        row, heard = views.own[member], views.heard.row(member).astype(np.int64)
        known = views.reports.devices.take(views.reports.sensed.joined(np.append(heard, row)))
        known = known.take(np.unique(known["id"], return_index=True)[1])
        me = describe_cloudlet(views.cloudlets[row])
        state = self.memory[views.member_rows[member]]
        state.outbox.clear()
        return View(
            slot=views.slot,
            id=me.id,
            cell=me.cell,
            capacity=me.capacity,
            radius=me.radius,
            max_step=me.max_step,
            devices=list_devices(known, views.slot, self.rules),
            neighbours=tuple(_neighbour(views, sender) for sender in heard.tolist()),
            memory=state.memory,
            _rules=self.rules,
            _outbox=state.outbox,
        )


def _neighbour(views: Views, row: int) -> Cloudlet:
    packed = views.reports.notes.row(row).tobytes()
    # A tuple that was a dictionary's key, such as a cell, has to come back as a tuple.
    note = msgpack.unpackb(packed, strict_map_key=False, use_list=False) if packed else None
    return describe_cloudlet(views.cloudlets[row], note)
