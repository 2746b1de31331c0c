"""Sums of floats inside kernels, rounded exactly as numpy rounds them."""

from flocklet.runtime.arrays import Floats
from flocklet.runtime.compiled import inner_kernel

_LANES, _BLOCK = 8, 128


@inner_kernel
def pairwise_sum(values: Floats) -> float:
    """Add up in the order of `numpy.sum`. Stored results depend on it in their last digit."""
    if len(values) <= _BLOCK:
        end = len(values) // _LANES * _LANES
        total = (_two_lanes(values, 0, end) + _two_lanes(values, 2, end)) + (
            _two_lanes(values, 4, end) + _two_lanes(values, 6, end)
        )
        for row in range(end, len(values)):
            total += values[row]
        return total
    half = len(values) // 2 // _LANES * _LANES
    return pairwise_sum(values[:half]) + pairwise_sum(values[half:])


@inner_kernel
def _two_lanes(values: Floats, lane: int, end: int) -> float:
    one = other = 0.0
    for row in range(lane, end, _LANES):
        one, other = one + values[row], other + values[row + 1]
    return one + other
