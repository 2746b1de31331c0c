"""Find the records near a cell without looking at the others."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flocklet.runtime.arrays import Floats, Ints
from flocklet.runtime.compiled import inline_kernel, kernel
from flocklet.world.ragged import Ragged
from flocklet.world.records import Records, distance2

Rows = NDArray[np.uint32]
"""Row numbers. Unsigned, they spare the kernels a test for negative indices at every use."""

_BUCKETS_PER_RECORD = 2


class Index(NamedTuple):
    """Records sorted into upright square buckets, strip by strip along x.

    The buckets of a strip that a query touches are one stretch of `items`. Records that are close
    in space are close in memory, which is what keeps a million devices fast.
    """

    items: Records
    order: Rows
    """(n,) the row that each item had before sorting."""
    start: Rows
    """(strips × across + 1,) the first item of each bucket."""
    layout: tuple[int, int, int, int, int]
    """The least x and y, `shift`, `strips` and `across`. A bucket is ``2 ** shift`` cells wide."""


@kernel
def build_index(records: Records) -> Index:
    """Sort the records into the smallest buckets that are not mostly empty."""
    x, y, width, depth = _footprint(records)
    shift = 0
    while (width >> shift) * (depth >> shift) + (max(width, depth) >> shift) > (
        _BUCKETS_PER_RECORD * len(records)
    ):
        shift += 1
    strips, across = (width >> shift) + 1, (depth >> shift) + 1

    bucket = np.empty(len(records), np.uint32)
    start = np.zeros(strips * across + 1, np.uint32)
    for row in range(len(records)):
        bucket[row] = ((records[row].x - x) >> shift) * across + ((records[row].y - y) >> shift)
        start[bucket[row]] += 1
    for number in range(1, len(start)):
        start[number] += start[number - 1]
    order = np.empty(len(records), np.uint32)
    for row in range(len(records) - 1, -1, -1):
        start[bucket[row]] -= 1
        order[start[bucket[row]]] = row
    items = np.empty(len(records), records.dtype)
    for row in range(len(records)):
        items[row] = records[order[row]]
    return Index(items, order, start, (x, y, shift, strips, across))


@inline_kernel
def bucket_width(index: Index) -> float:
    """Return the cells along a bucket's side."""
    return float(1 << index.layout[2])


@inline_kernel
def _footprint(records: Records) -> tuple[int, int, int, int]:
    """Return the least x and y, and how far the greatest lie beyond them."""
    if len(records) == 0:
        return 0, 0, 0, 0
    west = east = records[0].x + 0
    south = north = records[0].y + 0
    for row in range(len(records)):
        west, east = min(west, records[row].x), max(east, records[row].x)
        south, north = min(south, records[row].y), max(north, records[row].y)
    return west, south, east - west, north - south


@inline_kernel
def _buckets(index: Index, west: int, south: int, east: int, north: int) -> tuple[int, ...]:
    """Return the half-open ranges of strips and of buckets that a box touches, and `across`."""
    x, y, shift, strips, across = index.layout
    return (
        max((west - x) >> shift, 0),
        min(((east - x) >> shift) + 1, strips),
        min(max((south - y) >> shift, 0), across),
        max(min(((north - y) >> shift) + 1, across), 0),
        across,
    )


@inline_kernel
def collect(index: Index, centre: Any, reach: float, found: Rows, count: int) -> int:
    """Append to ``found[:count]`` the items within `reach` of `centre`; return the new count.

    `found` needs room for one row more than it ends up with.
    """
    side, limit = int(reach), int(reach * reach)
    x, y = centre.x, centre.y
    first, last, low, high, across = _buckets(index, x - side, y - side, x + side, y + side)
    for strip in range(first, last):
        base = strip * across
        for row in range(index.start[np.uint64(base + low)], index.start[np.uint64(base + high)]):
            # Writing always and counting sometimes avoids a branch that cannot be predicted.
            found[np.uint64(count)] = row
            count += distance2(index.items[np.uint64(row)], centre) <= limit
    return count


@kernel
def within(index: Index, centres: Records, rows: Ints, reach: Floats) -> Ragged:
    """Return, for each of the centres at `rows`, the rows of ``index.items`` within its reach."""
    first, last = np.empty(len(rows), np.int64), np.empty(len(rows), np.int64)
    found = np.empty(2 * len(index.items) + 16 * len(rows) + 1, np.uint32)
    done, count = 0, 0
    while True:
        while done < len(rows) and count + len(index.items) < len(found):
            first[done] = count
            count = collect(index, centres[rows[done]], reach[done], found, count)
            last[done] = count
            done += 1
        if done == len(rows):
            return Ragged(first, last, found[:count])
        smaller, found = found, np.empty(2 * len(found), np.uint32)
        for entry in range(count):
            found[entry] = smaller[entry]


@kernel
def crop(index: Index, west: int, south: int, east: int, north: int) -> Records:
    """Return the items in an upright box, edges included."""
    first, last, low, high, across = _buckets(index, west, south, east, north)
    size = 0
    for strip in range(first, last):
        size += index.start[strip * across + high] - index.start[strip * across + low]
    inside = np.empty(size, index.items.dtype)
    size = 0
    for strip in range(first, last):
        base = strip * across
        for row in range(index.start[base + low], index.start[base + high]):
            item = index.items[row]
            if west <= item.x <= east and south <= item.y <= north:
                inside[size] = item
                size += 1
    return inside[:size]
