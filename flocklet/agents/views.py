"""What the members of a squad know when they decide."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flocklet.agents.messages import Reports
from flocklet.runtime.arrays import Ints
from flocklet.runtime.compiled import inline_kernel
from flocklet.world.ragged import Ragged
from flocklet.world.records import DEVICE, Records, distance2
from flocklet.world.spatial_index import Rows


class Views(NamedTuple):
    """The view of each member that is in the air.

    The tables are shared for speed. Member i may read its own row and report, the rows and
    reports that it heard, and the position and step of its rivals: nothing else.
    """

    slot: int
    cloudlets: Records
    own: Ints
    """(members,) rows of `cloudlets`."""
    member_rows: Ints
    """(members,) each one's fixed row in the squad, at which a policy keeps its memory."""
    rivals: Ragged
    heard: Ragged
    """For each member, the rows of `cloudlets` whose reports reached it."""
    reports: Reports
    fleet_size: int
    """How many cloudlets there are, for sizing working space."""


def views_of_nobody(cloudlets: Records, members: int = 0) -> Views:
    """For loading kernels: views in which the first `members` sense and hear nothing."""
    own, zeros = np.arange(members), np.zeros(len(cloudlets), np.int64)
    empty, no_notes = (Ragged(zeros, zeros, np.empty(0, kind)) for kind in (np.uint32, np.uint8))
    reports = Reports(np.empty(0, DEVICE), empty, no_notes)
    return Views(1, cloudlets, own, own, empty, empty, reports, len(cloudlets))


class Scratch(NamedTuple):
    """Working space for `gather_known`, for any number of different members."""

    rows: Rows
    """(devices + 1,)"""
    last_seen_by: NDArray[np.int32]
    """(devices,) zeros at first, and then 1 + the last member that knew of each."""


@inline_kernel
def gather_known(views: Views, member: int, reach: float, scratch: Scratch) -> int:
    """Put in ``scratch.rows`` each known device within `reach`, once; return how many.

    Their order depends on the squad, so sum over them in integers or sort them.
    """
    me, limit, count = views.cloudlets[views.own[member]], int(reach * reach), 0
    for entry in range(gather_all_known(views, member, scratch)):
        row = scratch.rows[np.uint64(count)] = scratch.rows[entry]
        count += distance2(views.reports.devices[row], me) <= limit
    return count


@inline_kernel
def gather_all_known(views: Views, member: int, scratch: Scratch) -> int:
    """Do the same however far away they are."""
    sensed, known = views.reports.sensed, 0
    for entry in range(views.heard.first[member] - 1, views.heard.last[member]):
        own_report = entry < views.heard.first[member]
        sender = views.own[member] if own_report else np.int64(views.heard.items[entry])
        for item in range(sensed.first[sender], sensed.last[sender]):
            row = sensed.items[np.uint64(item)]
            scratch.rows[np.uint64(known)] = row
            known += scratch.last_seen_by[row] != member + 1
            scratch.last_seen_by[row] = member + 1
    return known


@inline_kernel
def was_heard(heard: Ragged, member: int, sender: Any) -> bool:
    """Tell whether the message of the cloudlet at row `sender` reached the member."""
    found = False
    for entry in range(heard.first[member], heard.last[member]):
        found |= heard.items[entry] == sender
    return found
