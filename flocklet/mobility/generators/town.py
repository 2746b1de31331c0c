"""The street graph of a square town: uneven blocks, with busy streets and quiet ones."""

from collections import defaultdict
from math import sqrt
from typing import NamedTuple

import numpy as np

from flocklet.mobility.generators.draws import first_draws, key_of
from flocklet.runtime.arrays import Floats, Ints

AREA_PER_WALKER = 376 * 364 / 295
"""Square metres, as in five overlaid windows of the KTH Walkers trace of Östermalm."""
BLOCK = (64.0, 84.0)
"""Mean metres between parallel streets, along x and along y."""
SKEW = 7.0
"""Metres by which a junction may lie off its street's line."""
MARGIN = 2.0
"""Metres between the axes and the town, so that no pavement has a negative coordinate."""
BUILT_OVER = 0.2
"""The share of street segments that are taken out if they can be, to merge two blocks."""
STRETCH = 6
"""The number of blocks for which a street keeps its appeal."""
BUSIEST = 6.0
"""The greatest appeal, as a multiple of the least."""


class Town(NamedTuple):
    """A connected graph of streets with no dead end."""

    places: Floats
    """(junctions, 2) metres."""
    ends: Ints
    """(segments, 2) the junctions that each segment of street joins."""
    appeal: Floats
    """(segments,) to walkers."""


def lay_out_town(devices: int, seed: int) -> Town:
    """Return a town whose area suits so many walkers."""
    side = sqrt(devices * AREA_PER_WALKER)
    columns, rows = (max(2, round(side / block)) for block in BLOCK)
    junctions = np.arange(rows * columns).reshape(rows, columns)
    # Each junction has a segment along x and one along y, unless it is the last of that street.
    appeal = np.zeros((rows, columns, 2))
    appeal[:, :-1, 0] = _appeal(key_of(seed, "appeal", 0), rows, columns)
    appeal[:-1, :, 1] = _appeal(key_of(seed, "appeal", 1), columns, rows).T
    row, column, axis = appeal.nonzero()
    ends = np.array([junctions[row, column], junctions[row + axis, column + 1 - axis]]).T
    kept = _merge_blocks(ends, key_of(seed, "blocks"))
    return Town(_places(seed, side, columns, rows), ends[kept], appeal[row, column, axis][kept])


def _places(seed: int, side: float, columns: int, rows: int) -> Floats:
    """Return (rows × columns, 2) junctions on unevenly spaced lines, row by row."""
    lines = []
    for axis, count in enumerate((columns, rows)):
        reach = np.cumsum(0.6 + 0.8 * first_draws(key_of(seed, "lines", axis), count))
        lines.append((reach - reach[0]) / (reach[-1] - reach[0]) * side)
    places: Floats = np.stack(np.meshgrid(*lines), axis=-1).reshape(-1, 2)
    skew = first_draws(key_of(seed, "skew"), places.size).reshape(-1, 2)
    return MARGIN + places + 2 * SKEW * skew


def _appeal(key: int, streets: int, junctions: int) -> Floats:
    """Return the (streets, junctions − 1) appeal of each segment of parallel streets."""
    draws = first_draws(key, streets * (junctions + 1)).reshape(streets, -1)
    # Each street changes its character at junctions of its own, so no seam crosses the town.
    shift = (draws[:, -1:] * STRETCH).astype(np.int64)
    level = np.take_along_axis(draws, (np.arange(junctions - 1) + shift) // STRETCH, axis=1)
    return 1 + (BUSIEST - 1) * level * level * level


def _merge_blocks(ends: Ints, key: int) -> list[int]:
    """Take out some segments that end at a crossroads, which spares the town's rim.

    Return the segments that are left and can be reached from the first junction.
    """
    segments = ends.tolist()
    leaving: defaultdict[int, dict[int, int]] = defaultdict(dict)
    for segment, (one, other) in enumerate(segments):
        leaving[one][other] = leaving[other][one] = segment
    order = first_draws(key, len(segments)).argsort(kind="stable")
    for one, other in ends[order[: int(BUILT_OVER * len(segments))]].tolist():
        if len(leaving[one]) + len(leaving[other]) >= 7:
            del leaving[one][other], leaving[other][one]
    kept, reached = set[int](), [0]
    while reached:
        onward = leaving.pop(reached.pop(), {})
        kept.update(onward.values())
        reached += onward
    return sorted(kept)
