"""Whether a gap between two recorded positions (*fixes*) means that the device was absent."""

import numpy as np

from flocklet.mobility.clock import time_tolerance
from flocklet.runtime.arrays import Bools, Floats, Ints

USUAL_INTERVALS = 5
"""A gap is long if it exceeds this many of the device's usual intervals."""
GPS_BOUNDS = (60.0, 3600.0)
"""Seconds: a receiver's short loss of signal is never a long gap, and over an hour is."""
SPARSE_SHARE = 1 / 3
"""If more of a trace's intervals exceed the hour, it was logged that rarely, as animal tags are."""


def long_gaps(
    device: Ints, time: Floats, max_gap: float | None = None, *, gps: bool = False
) -> Bools:
    """Tell, for fixes ordered by device and time, which are followed by a long gap."""
    inner = np.flatnonzero(device[:-1] == device[1:])
    intervals = time[inner + 1] - time[inner]
    limit: Floats | float
    if max_gap is None:
        limit = USUAL_INTERVALS * _usual_intervals(device[inner], intervals)
        if gps and len(intervals):
            shortest, longest = GPS_BOUNDS
            if np.mean(intervals > longest) > SPARSE_SHARE:
                longest = USUAL_INTERVALS * float(np.quantile(intervals, 0.75))
            limit = np.clip(limit, shortest, longest)
    else:
        limit = max_gap
    found = np.zeros(len(time), np.bool_)
    found[inner] = intervals > limit + 2 * USUAL_INTERVALS * time_tolerance(time[inner])
    return found


def _usual_intervals(device: Ints, intervals: Floats) -> Floats:
    """Return the upper quartile of each device's intervals. The median finds too many gaps."""
    _, first, counts = np.unique(device, return_index=True, return_counts=True)
    ascending = intervals[np.lexsort((intervals, device))]
    return np.repeat(ascending[first + 3 * (counts - 1) // 4], counts)
