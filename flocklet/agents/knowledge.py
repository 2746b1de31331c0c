"""Copying what a squad's members know out of the shared tables, for users' functions."""

from functools import cached_property
from typing import Any

import msgpack
import numpy as np

from flocklet.agents.views import Scratch, Views, gather_all_known
from flocklet.runtime.arrays import Ints
from flocklet.runtime.compiled import kernel
from flocklet.user_code.cloudlet import Cloudlet, describe_cloudlet
from flocklet.user_code.devices import Devices, list_devices, selected
from flocklet.world.records import Records
from flocklet.world.rules import Rules
from flocklet.world.spatial_index import Rows


class SquadKnowledge:
    """One slot's. A member's row is its place among the flying members, by number."""

    def __init__(self, views: Views, rules: Rules) -> None:
        self._views, self._rules, self.slot = views, rules, views.slot
        self.order = views.member_rows.argsort()
        """For each row, the member of `views`."""
        self.members = views.cloudlets.take(views.own[self.order])

    def devices(self) -> tuple[Ints, Devices]:
        """Return a member's row and a device, for each device that each member knows."""
        table, first, rows = self._known
        return np.arange(len(self.order)).repeat(np.diff(first)), selected(table, rows)

    def devices_of(self, row: int) -> Devices:
        """Return the devices that one member knows."""
        table, first, rows = self._known
        return table._take(rows[first[row] : first[row + 1]])

    def neighbours(self) -> tuple[Ints, Records]:
        """Return a member's row and a cloudlet, for each report that each member heard."""
        owners = np.arange(len(self.order)).repeat(self._views.heard.sizes()[self.order])
        return owners, self._views.cloudlets.take(self._views.heard.joined(self.order))

    def notes(self) -> list[Any]:
        """Return the note of each of those reports."""
        return list(map(self._note, self._views.heard.joined(self.order).tolist()))

    def neighbours_of(self, row: int) -> tuple[Cloudlet, ...]:
        """Return the cloudlets that one member heard."""
        senders = self._views.heard.row(self.order[row]).tolist()
        return tuple([describe_cloudlet(self._records[each], self._note(each)) for each in senders])

    @cached_property
    def _known(self) -> tuple[Devices, Ints, Rows]:
        """The squad's devices by number, and the rows of these that each member knows."""
        records = self._views.reports.devices
        by_number = _by_number(records)
        table = list_devices(records.take(by_number), self.slot, self._rules)
        return table, *_known_rows(self._views, self.order, by_number)

    @cached_property
    def _records(self) -> list[tuple[Any, ...]]:
        return list(self._views.cloudlets.tolist())

    def _note(self, sender: int) -> Any:
        """Each listener unpacks a copy of its own."""
        notes = self._views.reports.notes
        packed = notes.row(sender).tobytes() if len(notes.items) else b""
        # A tuple that was a dictionary's key, such as a cell, has to come back as a tuple.
        return msgpack.unpackb(packed, strict_map_key=False, use_list=False) if packed else None


@kernel
def _by_number(devices: Records) -> Ints:
    """Return the rows in the order of the devices' numbers, which are distinct."""
    last = 0
    for device in devices:
        last = max(last, device.id)
    row_of, count = np.full(last + 1, -1), 0
    for row in range(len(devices)):
        row_of[devices[row].id] = row
    for number in range(len(row_of)):
        row = row_of[count] = row_of[number]
        count += row >= 0
    return row_of[:count]


@kernel
def _known_rows(views: Views, order: Ints, by_number: Ints) -> tuple[Ints, Rows]:
    """Return where each member's list begins, and the lists: ascending places in `by_number`.

    Listing who knows each device, and reading that back, sorts all the lists without a comparison.
    """
    count, sensed, heard, most = len(by_number), views.reports.sensed, views.heard, 0
    for member in order:
        most += sensed.last[views.own[member]] - sensed.first[views.own[member]]
        for sender in heard.items[heard.first[member] : heard.last[member]]:
            most += sensed.last[sender] - sensed.first[sender]
    known, seen = np.empty(most + 1, np.uint32), np.zeros(count, np.int32)
    first, place = np.zeros(len(order) + 1, np.int64), np.zeros(count + 1, np.uint32)
    for row in range(len(order)):
        scratch = Scratch(known[first[row] :], seen)
        first[row + 1] = first[row] + gather_all_known(views, order[row], scratch)
    for entry in range(first[-1]):
        place[known[entry] + 1] += 1
    for device in range(count):
        place[device + 1] += place[device]
    start, knowers = place.copy(), np.empty(first[-1], np.uint32)
    for row in range(len(order)):
        for device in known[first[row] : first[row + 1]]:
            knowers[place[device]] = row
            place[device] += 1
    rows, following = known[: first[-1]], first.copy()
    for rank in range(count):
        for row in knowers[start[by_number[rank]] : place[by_number[rank]]]:
            rows[np.uint64(following[row])] = rank
            following[row] += 1
    return first, rows
