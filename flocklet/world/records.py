"""Devices and cloudlets as rows of structured arrays, which kernels read by field name."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from flocklet.runtime.arrays import Ints
from flocklet.runtime.compiled import inline_kernel, kernel

Records = NDArray[Any]

NOBODY = -1
"""In place of a cloudlet's number: the device is unserved."""

ID_BITS = 21
ID_MASK = 2**ID_BITS - 1
"""A cloudlet's number fits in so many bits, so one integer can hold it below a squared distance."""

_CELL = [("x", "<i4"), ("y", "<i4"), ("z", "<i4")]

DEVICE = np.dtype([("id", "<i4"), *_CELL, ("demand", "<i4"), ("served_by", "<i4")], align=True)
"""`served_by` is the cloudlet that served the device in the slot before."""

CLOUDLET = np.dtype(
    [
        ("id", "<i4"),
        *_CELL,
        ("capacity", "<i4"),
        ("active", "?"),
        ("radius", "<f8"),
        ("max_step", "<f8"),
        ("radio_range", "<f8"),
    ],
    align=True,
)


@inline_kernel
def distance2(one: Any, other: Any) -> Any:
    """Return the squared distance in cells between two records."""
    return (one.x - other.x) ** 2 + (one.y - other.y) ** 2 + (one.z - other.z) ** 2


@inline_kernel
def in_range(cloudlet: Any, squared_distance: Any) -> Any:
    """Tell whether something at this squared distance in cells is within a cloudlet's radius."""
    return squared_distance <= cloudlet.radius**2


def cells_of(records: Records) -> Ints:
    """Return the (n, 3) cells of the records."""
    cells = np.empty((len(records), 3), np.int64)
    cells[:, 0], cells[:, 1], cells[:, 2] = records["x"], records["y"], records["z"]
    return cells


def placed(records: Records, cells: Ints) -> Records:
    """Return a copy of the records, moved to the (n, 3) cells."""
    moved = np.empty(len(records), records.dtype)
    fly(records, np.ascontiguousarray(cells, np.int64), moved)
    return moved


@kernel
def fly(records: Records, cells: Ints, moved: Records) -> Ints:
    """Fill `moved` with the records at the (n, 3) cells. Return the squared length of each move."""
    squares = np.empty(len(records), np.int64)
    for row in range(len(records)):
        moved[row] = records[row]
        moved[row].x, moved[row].y, moved[row].z = cells[row, 0], cells[row, 1], cells[row, 2]
        squares[row] = distance2(records[row], moved[row])
    return squares


def copy_of(records: Records, dtype: np.dtype[Any]) -> Records:
    """Copy as raw bytes, which is many times faster than numpy's copy of field after field.

    Kernels are compiled for writable arrays, and numba is slow to recognise a new `dtype` object.
    So records that come from another process go through here first.
    """
    return np.ascontiguousarray(records).view(np.uint8).copy().view(dtype)
