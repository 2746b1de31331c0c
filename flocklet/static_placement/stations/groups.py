"""The state of a local search: stations grouped under sites, with changes that can be undone.

A group is named by its site, the station that hosts it, and is a doubly linked list. All of it
lives in one array of records, which keeps a station's fields in one place in memory.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from flocklet.runtime.arrays import Floats, Ints
from flocklet.runtime.compiled import kernel
from flocklet.static_placement.deadline import Deadline
from flocklet.static_placement.stations.stations import Stations

NOBODY = -1

Rows = Any
"""An array of `ROW`, whose fields compiled code reads as attributes."""

Distances = Floats | None
"""`Stations.distances`. Kernels are compiled apart for None, so it costs nothing."""

ROW = np.dtype(
    [
        *[(name, np.float64) for name in ("x", "y", "z", "workload")],
        ("access", np.float64),  # The distance to the site, or a search's own measure.
        ("load", np.float64),  # Of a site: the workload of its group.
        ("worst", np.float64),  # Of a site: its group's greatest access, for searches that keep it.
        *[(name, np.int64) for name in ("site", "following", "previous", "first")],
        ("former", np.int64),  # The station's site when the undo log was last cleared, if it moved.
        *[(name, np.bool_) for name in ("listed", "open", "forbidden")],
    ],
    align=True,
)


class Groups(NamedTuple):
    """`links` is (stations, links): a station may join the group of any station linked to it.

    `undo_log` and `region` are lists of stations, each with its length in element 0.
    """

    rows: Rows
    links: Ints
    undo_log: Ints
    region: Ints


def group(stations: Stations, assignment: Ints, neighbours: Ints, sites: int) -> Groups:
    """Group the stations, and link each to its `neighbours` and to its nearest `sites` sites."""
    rows = np.zeros(len(stations), ROW)
    rows["x"], rows["y"], rows["z"] = stations.points.T
    rows["workload"], rows["site"] = stations.workloads, assignment
    rows["first"] = rows["former"] = NOBODY
    rows["open"][stations.fixed.open] = rows["forbidden"][stations.fixed.forbidden] = True
    _attach_all(rows, stations.distances)
    links = np.hstack([stations.nearest(sites, np.unique(assignment)), neighbours])
    undo_log, region = np.zeros((2, len(stations) + 1), np.int64)
    return Groups(rows, np.ascontiguousarray(links), undo_log, region)


def batches(stations: Ints, group_size: float, deadline: Deadline) -> Iterator[Ints]:
    """Cut work into pieces of some milliseconds, and stop handing them out at the deadline."""
    step = 1 + int(10_000 / group_size)
    for start in range(0, len(stations), step):
        if deadline.passed():
            return
        yield stations[start : start + step]


@kernel
def _attach_all(rows: Rows, distances: Distances) -> None:
    for station in range(len(rows)):
        _attach(rows, station, rows[station].site)
        rows[station].access = distance(rows, distances, station, rows[station].site)


@kernel
def _attach(rows: Rows, station: int, site: int) -> None:
    row, host = rows[station], rows[site]
    row.site, row.previous, row.following = site, NOBODY, host.first
    if host.first != NOBODY:
        rows[host.first].previous = station
    host.first = station
    host.load += row.workload


@kernel
def distance(rows: Rows, distances: Distances, one: int, other: int) -> float:
    """Return the kilometres from one station to another: as given, or else the chord."""
    if distances is not None:
        return float(distances[one, other])
    start, end = rows[one], rows[other]
    return float(np.sqrt((start.x - end.x) ** 2 + (start.y - end.y) ** 2 + (start.z - end.z) ** 2))


@kernel
def transfer(rows: Rows, undo_log: Ints, station: int, site: int) -> None:
    """Move a station to another group, and record in the undo log where it first came from."""
    row = rows[station]
    if row.former == NOBODY:
        row.former = row.site
        undo_log[0] += 1
        undo_log[undo_log[0]] = station
    if row.previous == NOBODY:
        rows[row.site].first = row.following
    else:
        rows[row.previous].following = row.following
    if row.following != NOBODY:
        rows[row.following].previous = row.previous
    rows[row.site].load -= row.workload
    _attach(rows, station, site)


@kernel
def clear_undo_log(rows: Rows, undo_log: Ints) -> None:
    """Accept the changes so far, so that an undo goes back only to the present state."""
    for entry in range(1, undo_log[0] + 1):
        rows[undo_log[entry]].former = NOBODY
    undo_log[0] = 0


@kernel
def linked_members(groups: Groups, one: int, other: int) -> Ints:
    """List the members of all the groups that are linked to either of two stations."""
    rows, links, _, region = groups
    region[0] = 0
    for anchor in (one, other):
        for linked in links[anchor]:
            member = rows[rows[linked].site].first
            while member != NOBODY and not rows[member].listed:
                rows[member].listed = True
                region[0] += 1
                region[region[0]] = member
                member = rows[member].following
    members = region[1 : region[0] + 1]
    for member in members:
        rows[member].listed = False
    return members
