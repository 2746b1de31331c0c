"""Sums and averages that several metrics use."""

import math
from collections.abc import Iterable, Sequence
from functools import reduce
from operator import add

import numpy as np

from flocklet.runtime.arrays import Floats


def sum_in_order(values: Iterable[float]) -> float:
    """Add from left to right. The built-in `sum` rounds floats differently from Python 3.12 on."""
    total: float = reduce(add, values, 0)
    return total


def jain_index(count: float, total: float, sum_of_squares: float) -> float:
    """Return Jain's index of `count` values from their sums. It is undefined if all are 0."""
    return min(total * total / (count * sum_of_squares), 1.0) if total > 0 else math.nan


def mean_over_slots(values: Sequence[float]) -> float:
    """Average over the slots in which the metric is defined."""
    defined = [value for value in values if not math.isnan(value)]
    return math.fsum(defined) / len(defined) if defined else math.nan


def jain_of(values: Floats) -> float:
    """Return Jain's index of the values."""
    return jain_index(len(values), float(values.sum()), float((values**2).sum()))


def worst_tenth(shares: Floats) -> float:
    """Return the mean of the least ⌈n ÷ 10⌉ of the n shares."""
    worst = np.sort(shares)[: math.ceil(len(shares) / 10)]
    return float(worst.mean()) if len(worst) else math.nan
