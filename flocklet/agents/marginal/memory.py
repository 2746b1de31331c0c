"""What each member of a squad remembers."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flocklet.agents.marginal.neighbours import MOST, NEIGHBOUR
from flocklet.agents.marginal.window import Map, Window, holds, largest_size, place_of, size_of
from flocklet.compiled import inner_kernel
from flocklet.errors import InputError
from flocklet.files.limits import GIGABYTE, size_in_words
from flocklet.world.grid import Grid
from flocklet.world.records import DEVICE, Records

DEVICES, SIGHTINGS, TRAILS = range(3)
"""The maps: devices seen in each cell, times it was seen, and devices that slipped into it."""

STATE = np.dtype(
    [
        ("window", "<i4", 3),
        ("goal", "<i4", 3),
        ("exploring", "<i4"),
        ("neighbours", "<i4"),
        ("first_followed", "<i8"),
        ("last_followed", "<i8"),
        ("age", "<f8"),
    ]
)
"""`window` is the corner that the maps have. `age` counts slots as a map of sightings does."""

_MAX_BYTES = 8 * GIGABYTE
_MAX_REACH = 1000


class Memory(NamedTuple):
    """Indexed by member_row. It starts blank."""

    maps: NDArray[np.float32]
    """(members, 3, cells)"""
    neighbours: Records
    """(members, MOST)"""
    state: Records
    followed: Records
    """The devices that each member served or found unserved when it last looked."""


def new_memory(members: Records, grid: Grid) -> Memory:
    """Return blank memories."""
    count = len(members)
    return Memory(
        np.zeros((count, 3, _map_size(members, grid)), np.float32),
        np.zeros((count, MOST), NEIGHBOUR),
        np.zeros(count, STATE),
        np.empty(0, DEVICE),
    )


def check_size(grid: Grid, fleet: Records, _present: object = None) -> None:
    """Raise `InputError` if the fleet's maps would not fit in memory."""
    # Each member has its three maps and one of expectations; a squad's working space is 18 more.
    needed = (4 * len(fleet) + 18) * 4 * _map_size(fleet, grid)
    reach = min(fleet["radius"].max() + fleet["max_step"].max(), max(grid.shape))
    if needed > _MAX_BYTES or reach > _MAX_REACH:
        raise InputError(
            f"marginal keeps a map of the cells within radius + max_step of each cloudlet, which "
            f"takes {size_in_words(needed)} here. The limits are {size_in_words(_MAX_BYTES)} and "
            f"{_MAX_REACH:,} cells. Use a larger grid.cell, with radius and step to match."
        )


def _map_size(members: Records, grid: Grid) -> int:
    return largest_size(int(members["radius"].max()) + int(members["max_step"].max()), grid.shape)


@inner_kernel
def slide(values: Map, old: Window, new: Window, spare: Map) -> None:
    """Move a map along with its cloudlet. Cells that enter the window start at 0."""
    for place in range(size_of(new)):
        spare[place] = values[place]
    for z in range(new.z, new.z + new.height):
        for x in range(new.x, new.x + new.width):
            for y in range(new.y, new.y + new.depth):
                kept = holds(old, x, y, z)
                values[place_of(new, x, y, z)] = spare[place_of(old, x, y, z)] if kept else 0
