"""The compiled moves of `search`. Costs are in servers, and a station's access is in seconds."""

from typing import NamedTuple

import numpy as np

from flocklet.runtime.arrays import Floats, Ints
from flocklet.runtime.compiled import kernel
from flocklet.static_placement.stations.groups import (
    NOBODY,
    Distances,
    Groups,
    Rows,
    clear_undo_log,
    distance,
    linked_members,
    transfer,
)

NEGLIGIBLE = 1e-9
MAX_RECOVERABLE_LOSS = 4.0
"""In servers. Reassigning seldom wins back more, so a worse move is undone at once."""


class Model(NamedTuple):
    """The constants of the model, as the moves use them."""

    threshold: float
    seconds_per_task: float
    signal_to_noise: float
    server_seconds: float
    """The time that one server takes over one task."""
    setup: float
    """A node's setup cost over a server's cost."""
    curvature: float
    """The reciprocal of the globe's diameter in kilometres, or 0 if distances are no chords."""
    smoothing: float
    """How far a node pays for the fraction of servers that it needs (1), not for whole ones (0).
    With whole servers only, most moves would cost the same and could not guide the search."""
    distances: Distances


@kernel
def _transmission(rows: Rows, station: int, site: int, model: Model) -> float:
    km = distance(rows, model.distances, station, site)
    if km * model.curvature > 1e-4:  # Shorter chords are their arcs to a part in 10^8.
        km = np.arcsin(min(km * model.curvature, 1.0)) / model.curvature
    efficiency = np.log1p(model.signal_to_noise / km)
    return float(rows[station].workload * model.seconds_per_task / efficiency)


@kernel
def _price(load: float, slowest: float, model: Model) -> float:
    """Return the cost of a node, which is infinite if next to no time is left for computing."""
    if slowest > model.threshold * (1 - 1e-6):
        return np.inf
    needed = load * model.server_seconds / (model.threshold - slowest)
    whole = max(np.ceil(needed - NEGLIGIBLE), 1.0)
    return float(model.setup + whole + model.smoothing * (needed - whole))


@kernel
def _slowest_without(rows: Rows, station: int) -> float:
    """Return the longest transmission of the others in a station's group, or -1 if it is alone."""
    host = rows[rows[station].site]
    if rows[station].access < host.worst:
        return float(host.worst)
    slowest, member = -1.0, host.first
    while member != NOBODY and slowest < host.worst:
        if member != station:
            slowest = max(slowest, rows[member].access)
        member = rows[member].following
    return slowest


@kernel
def _saving(rows: Rows, station: int, model: Model) -> float:
    """Return what a station's node would save if the station left."""
    host, slowest = rows[rows[station].site], _slowest_without(rows, station)
    after = 0.0 if slowest < 0 else _price(host.load - rows[station].workload, slowest, model)
    return _price(host.load, host.worst, model) - after


@kernel
def _added_cost(rows: Rows, station: int, site: int, model: Model) -> float:
    """Return what a node would pay more if the station joined it."""
    host = rows[site]
    slowest = max(host.worst, _transmission(rows, station, site, model))
    before = 0.0 if host.first == NOBODY else _price(host.load, host.worst, model)
    return _price(host.load + rows[station].workload, slowest, model) - before


@kernel
def _shift(rows: Rows, undo_log: Ints, station: int, site: int, model: Model) -> None:
    rows[rows[station].site].worst = max(_slowest_without(rows, station), 0.0)
    transfer(rows, undo_log, station, site)
    rows[station].access = _transmission(rows, station, site, model)
    rows[site].worst = max(rows[site].worst, rows[station].access)


@kernel
def _cheapest_other(
    rows: Rows, links: Ints, station: int, extra: int, model: Model
) -> tuple[int, float]:
    """Return the cheapest of the linked nodes and `extra`'s, other than the station's own."""
    best, least = NOBODY, np.inf
    for link in range(links.shape[1] + 1):
        site = rows[links[station, link] if link < links.shape[1] else extra].site
        if site not in (rows[station].site, best):
            added = _added_cost(rows, station, site, model)
            if added < least:
                best, least = site, added
    return best, least


@kernel
def reassign(groups: Groups, stations: Ints, extra: int, slack: float, model: Model) -> float:
    """Move each station to its cheapest other node, if that costs less than `slack` more."""
    rows, links, undo_log, _ = groups
    total = 0.0
    for station in stations:
        if rows[station].site != station:
            site, added = _cheapest_other(rows, links, station, extra, model)
            change = added - _saving(rows, station, model)
            if change < slack - NEGLIGIBLE:
                _shift(rows, undo_log, station, site, model)
                total += change
    return total


@kernel
def _open(groups: Groups, members: Ints, site: int, model: Model) -> float:
    """Build a node, and hand it those `members` that are nearer to it than to their own."""
    rows, _, undo_log, _ = groups
    total = _added_cost(rows, site, site, model) - _saving(rows, site, model)
    _shift(rows, undo_log, site, site, model)
    for member in members:
        present = distance(rows, model.distances, member, rows[member].site)
        if distance(rows, model.distances, member, site) < present:
            total += _added_cost(rows, member, site, model) - _saving(rows, member, model)
            _shift(rows, undo_log, member, site, model)
    return total


@kernel
def _close(groups: Groups, site: int, extra: int, model: Model) -> float:
    """Hand each station of a node to its cheapest other; the cost is infinite if one has none."""
    rows, links, undo_log, _ = groups
    total = 0.0
    while rows[site].first != NOBODY:
        member = rows[site].first
        other, added = _cheapest_other(rows, links, member, extra, model)
        if other == NOBODY:
            return np.inf
        total += added - _saving(rows, member, model)
        _shift(rows, undo_log, member, other, model)
    return total


@kernel
def rebuild(groups: Groups, leaving: Ints, targets: Ints, slack: Floats, model: Model) -> None:
    """Close the node of each `leaving` station and open one at its target. Either may be NOBODY.

    Nearby stations are then reassigned. The move is undone if it adds more than its `slack` to the
    cost.
    """
    rows, _, undo_log, _ = groups
    clear_undo_log(rows, undo_log)
    for trial in range(len(targets)):
        target, total = targets[trial], 0.0
        closing = NOBODY if leaving[trial] == NOBODY else rows[leaving[trial]].site
        anchor = closing if target == NOBODY else target
        if target != NOBODY and (rows[target].site == target or rows[target].forbidden):
            continue
        if closing != NOBODY and rows[closing].open:
            continue
        members = linked_members(groups, anchor, anchor)
        if target != NOBODY:
            total += _open(groups, members, target, model)
        if closing != NOBODY:
            total += _close(groups, closing, anchor, model)
        if total < slack[trial] + MAX_RECOVERABLE_LOSS:
            total += reassign(groups, members, anchor, 0.0, model)
        if not total <= slack[trial]:
            for station in undo_log[1 : undo_log[0] + 1]:
                _shift(rows, undo_log, station, rows[station].former, model)
        clear_undo_log(rows, undo_log)
