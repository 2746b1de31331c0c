"""PMCP's initial placement: Algorithm 8 of Bhatta's dissertation, on distinct cells.

Centres are found from the devices' cells. A centre moves only when that strictly lowers the
weighted sum of squared distances, so the iteration ends.
"""

from typing import Any

import numpy as np

from flocklet.runtime.arrays import Bools, Floats, Ints
from flocklet.runtime.compiled import inline_kernel, inner_kernel, kernel
from flocklet.world.free_cells import make_distinct
from flocklet.world.grid import Grid
from flocklet.world.moves import step_along
from flocklet.world.occupied import occupied_cells
from flocklet.world.records import Records, cells_of, distance2
from flocklet.world.spatial_index import Index, Rows, bucket_width, build_index, collect


def centres_of_gravity(devices: Records, count: int, grid: Grid) -> Ints:
    """Return (count, 3) distinct cells. The last has the most demand, for the largest cloudlet."""
    spots, demand = occupied_cells(devices)
    centres = spots.take(np.argsort(-demand, kind="stable")[:count])
    centres["id"] = np.arange(len(centres))
    totals = _converge(spots, demand, centres)
    busiest_first = cells_of(centres)[np.argsort(-totals, kind="stable")]
    # With more cloudlets than occupied cells, the spare ones gather round the busiest centres.
    return make_distinct(np.resize(busiest_first, (count, 3)), grid)[::-1]


def _converge(spots: Records, demand: Ints, centres: Records) -> Floats:
    """Move the centres until none changes, and return the demand closest to each.

    A round looks again only at the clusters that a moved centre could take a spot from, so the
    many late rounds, in which few centres move, cost little.
    """
    owner = np.zeros(len(spots), np.int64)
    spread, forces = np.zeros(len(centres)), np.zeros((len(centres), 4))
    stale = np.ones(len(centres), np.bool_)
    _start(spots, demand, centres, forces)
    while stale.any():
        _reassign(spots, demand, centres, build_index(centres), stale, owner, spread, forces)
        moved = _recentre(centres, forces)
        stale = _disturbed(centres, build_index(centres.take(np.flatnonzero(moved))), spread)
    return forces[:, 3]


@inline_kernel
def _add(forces: Floats, centre: Any, spot: Any, weight: Any) -> None:
    forces[centre.id, 0] += weight * (spot.x - centre.x)
    forces[centre.id, 1] += weight * (spot.y - centre.y)
    forces[centre.id, 2] += weight * (spot.z - centre.z)
    forces[centre.id, 3] += weight


@kernel
def _start(spots: Records, demand: Ints, centres: Records, forces: Floats) -> None:
    for row in range(len(spots)):
        _add(forces, centres[0], spots[row], demand[row])


@kernel
def _reassign(
    spots: Records,
    demand: Ints,
    centres: Records,
    index: Index,
    stale: Bools,
    owner: Ints,
    spread: Floats,
    forces: Floats,
) -> None:
    """Give the spots of stale clusters to their closest centre. `spread` bounds their distance."""
    found = np.empty(len(centres) + 1, np.uint32)
    for number in range(len(centres)):
        if stale[number]:
            spread[number] = 0.0
    for row in range(len(spots)):
        if stale[owner[row]]:
            spot, old = spots[row], centres[owner[row]]
            new = centres[_closest(index, spot, distance2(spot, old), found)]
            spread[new.id] = max(spread[new.id], np.sqrt(distance2(spot, new)))
            if new.id != old.id:
                _add(forces, old, spot, -demand[row])
                _add(forces, new, spot, demand[row])
                owner[row] = new.id


@inner_kernel
def _closest(centres: Index, spot: Any, known_gap: int, found: Rows) -> int:
    """Return the lowest-numbered closest centre, given the squared distance to some centre."""
    reach = min(np.sqrt(known_gap + 0.5), bucket_width(centres))
    hits = 0
    while hits == 0:
        hits = collect(centres, spot, reach, found, 0)
        reach *= 2
    best, least = 0, 2**62
    for hit in range(hits):
        centre = centres.items[found[hit]]
        gap = distance2(centre, spot)
        if gap < least or (gap == least and centre.id < best):
            best, least = centre.id, gap
    return best


@kernel
def _recentre(centres: Records, forces: Floats) -> Bools:
    moved = np.zeros(len(centres), np.bool_)
    for number in range(len(centres)):
        centre, weight = centres[number], forces[number, 3]
        x, y, z = step_along(
            forces[number, 0], forces[number, 1], forces[number, 2], weight, np.inf, False
        )
        centre.x, centre.y, centre.z = centre.x + x, centre.y + y, centre.z + z
        forces[number, 0] -= weight * x
        forces[number, 1] -= weight * y
        forces[number, 2] -= weight * z
        moved[number] = x != 0 or y != 0 or z != 0
    return moved


@kernel
def _disturbed(centres: Records, moved: Index, spread: Floats) -> Bools:
    """Tell which clusters have a moved centre, their own included, within twice their spread."""
    stale = np.empty(len(centres), np.bool_)
    found = np.empty(len(moved.items) + 1, np.uint32)
    for number in range(len(centres)):
        stale[number] = collect(moved, centres[number], 2 * spread[number] + 0.5, found, 0) > 0
    return stale
