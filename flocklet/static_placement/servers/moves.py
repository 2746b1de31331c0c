"""The compiled moves of `balanced`.

They lower the sum of the stations' distances plus `price` times the sum of the servers' squared
loads. The total load is fixed, so the second term is the variance but for constants. Distances
that no table gives are chords, which within 100 km are great circles to a metre.
"""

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
"""Kilometres. A smaller gain may be a rounding error, and taking it could cycle."""
SWAP_PARTNERS = 24
"""The members of a group to try. Larger groups balance well enough by shifts alone."""


class Model(NamedTuple):
    """What the objective is made of."""

    price: float
    distances: Distances


@kernel
def _change(rows: Rows, station: int, site: int, model: Model) -> float:
    """Return what moving a station to another site would add to the objective."""
    row = rows[station]
    excess = rows[site].load + row.workload - rows[row.site].load
    return float(
        distance(rows, model.distances, station, site)
        - row.access
        + 2 * model.price * row.workload * excess
    )


@kernel
def _shift(rows: Rows, undo_log: Ints, station: int, site: int, model: Model) -> float:
    if rows[station].site == site:
        return 0.0
    change = _change(rows, station, site, model)
    transfer(rows, undo_log, station, site)
    rows[station].access = distance(rows, model.distances, station, site)
    return change


@kernel
def _best_other(
    rows: Rows, links: Ints, station: int, extra: int, model: Model
) -> tuple[int, float]:
    """Return the best of the linked sites and `extra`'s, other than the station's own."""
    best, least = NOBODY, np.inf
    for link in range(links.shape[1] + 1):
        site = rows[links[station, link] if link < links.shape[1] else extra].site
        if site != rows[station].site:
            change = _change(rows, station, site, model)
            if change < least:
                best, least = site, change
    return best, least


@kernel
def _recentre(rows: Rows, links: Ints, undo_log: Ints, site: int, model: Model) -> float:
    """Move a server to the linked member that lies nearest to its whole group."""
    if rows[site].open:
        return 0.0
    best, least = site, -NEGLIGIBLE
    for candidate in links[site]:
        if candidate == site or rows[candidate].site != site or rows[candidate].forbidden:
            continue
        change, member = 0.0, rows[site].first
        while member != NOBODY:
            change += distance(rows, model.distances, member, candidate) - rows[member].access
            member = rows[member].following
        if change < least:
            best, least = candidate, change
    total = 0.0
    while best != site and rows[site].first != NOBODY:
        total += _shift(rows, undo_log, rows[site].first, best, model)
    return total


@kernel
def _improve_locally(groups: Groups, members: Ints, extra: int, model: Model) -> float:
    """Give each of these stations a better site, and each of their servers a better station."""
    rows, links, undo_log, _ = groups
    total = 0.0
    for station in members:
        if rows[station].site != station:
            site, change = _best_other(rows, links, station, extra, model)
            if change < -NEGLIGIBLE:
                total += _shift(rows, undo_log, station, site, model)
    for station in members:
        if rows[station].site == station:
            total += _recentre(rows, links, undo_log, station, model)
    return total


@kernel
def _exchange(rows: Rows, links: Ints, undo_log: Ints, station: int, model: Model) -> None:
    """Swap a station with a member of a linked group, if that is a gain."""
    home = rows[station].site
    for linked in links[station]:
        site = rows[linked].site
        if site == home:
            continue
        outward = _change(rows, station, site, model)
        member = rows[site].first
        for _ in range(SWAP_PARTNERS):
            if member == NOBODY:
                break
            offset = 4 * model.price * rows[station].workload * rows[member].workload
            if (
                member != site
                and outward + _change(rows, member, home, model) < offset - NEGLIGIBLE
            ):
                _shift(rows, undo_log, station, site, model)
                _shift(rows, undo_log, member, home, model)
                return
            member = rows[member].following


@kernel
def polish(groups: Groups, stations: Ints, model: Model) -> None:
    """Try a shift, a swap and a recentring at each of these stations."""
    rows, links, undo_log, _ = groups
    _improve_locally(groups, stations, stations[0], model)
    for station in stations:
        if rows[station].site != station:
            _exchange(rows, links, undo_log, station, model)
    clear_undo_log(rows, undo_log)


@kernel
def relocate(groups: Groups, leaving: Ints, targets: Ints, slack: Floats, model: Model) -> None:
    """Move the server of each `leaving` station to its target, and reassign nearby stations.

    A move is undone if it adds more than its `slack` to the objective.
    """
    rows, links, undo_log, _ = groups
    for trial in range(len(targets)):
        closing, target = rows[leaving[trial]].site, targets[trial]
        if rows[target].site == target or rows[target].forbidden or rows[closing].open:
            continue
        members = linked_members(groups, closing, target)
        total = _shift(rows, undo_log, target, target, model)
        while rows[closing].first != NOBODY:
            member = rows[closing].first
            site = _best_other(rows, links, member, target, model)[0]
            total += _shift(rows, undo_log, member, site, model)
        for _sweep in range(3):
            gain = _improve_locally(groups, members, target, model)
            total += gain
            # Sweeps gain less and less, so a move that is still far behind will not catch up.
            if gain == 0 or total + gain > slack[trial]:
                break
        if total > slack[trial]:
            for station in undo_log[1 : undo_log[0] + 1]:
                _shift(rows, undo_log, station, rows[station].former, model)
        clear_undo_log(rows, undo_log)
