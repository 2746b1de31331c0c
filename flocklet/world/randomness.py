"""Random numbers as a function of seed, purpose, slot and entity.

Nothing is drawn from a stream, so no draw depends on which others were made, or where.
"""

from enum import IntEnum
from typing import Any

import numpy as np

from flocklet.runtime.arrays import Floats, Ints
from flocklet.runtime.compiled import inline_kernel, kernel

_GOLDEN, _FIRST, _SECOND = 0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB


class Purpose(IntEnum):
    """What a draw is for. Stored results depend on these numbers: add, never renumber."""

    DEMAND = 1
    CAPACITY = 2
    RADIUS = 3
    MAX_STEP = 4
    RADIO_RANGE = 5
    DEPLOYMENT_ORDER = 6
    DEPLOYMENT_CELL = 7
    FAILURE = 8
    RECOVERY = 9
    REPORT = 10
    INTENT = 11
    POLICY = 12
    PRIORITY = 13
    LINKS = 14


def key(seed: int, purpose: Purpose, slot: int = 0) -> int:
    """Return the 63-bit key of one purpose's draws in one slot."""
    return _key(seed, int(purpose), slot)


@kernel
def _key(seed: int, purpose: int, slot: int) -> int:
    return slot_key(seed, purpose, slot)


@inline_kernel
def slot_key(seed: int, purpose: int, slot: int) -> int:
    """Return `key` inside a kernel."""
    return int(np.int64(_mix(_mix(_mix(0, seed + 1), purpose + 1), slot + 1) >> np.uint64(1)))


@inline_kernel
def _mix(start: Any, steps: int) -> Any:
    """Return the output of Steele, Lea and Flood's SplitMix64, `steps` on from `start`."""
    state = np.uint64(start) + np.uint64(steps) * np.uint64(_GOLDEN)
    state = (state ^ state >> np.uint64(30)) * np.uint64(_FIRST)
    state = (state ^ state >> np.uint64(27)) * np.uint64(_SECOND)
    return state ^ state >> np.uint64(31)


@inline_kernel
def uniform(key: int, entity: int) -> float:
    """Return the entity's number in [0, 1)."""
    return float(np.int64(_mix(key, entity) >> np.uint64(11))) * 2.0**-53


@inline_kernel
def integer(key: int, entity: int, low: int, high: int) -> int:
    """Return the entity's integer from `low` to `high`, ends included."""
    return low + int(uniform(key, entity) * (high - low + 1))


@kernel
def uniforms(key: int, entities: Ints) -> Floats:
    """Return each entity's number in [0, 1)."""
    drawn = np.empty(len(entities))
    for row in range(len(entities)):
        drawn[row] = uniform(key, entities[row])
    return drawn


def draw(span: tuple[float, float], key: int, count: int) -> Floats:
    """Return a value from a setting's range for each of the entities 0 to `count` − 1."""
    low, high = span
    return low + np.floor(uniforms(key, np.arange(count)) * (high - low + 1))
