"""How many devices a cloudlet expects in each cell of its window, in sight or not."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from flocklet.agents.marginal.memory import DEVICES, SIGHTINGS, TRAILS
from flocklet.agents.marginal.sight import Sight
from flocklet.agents.marginal.tuning import Tuning
from flocklet.agents.marginal.window import Map, Window, holds, place_of, size_of
from flocklet.compiled import inline_kernel, inner_kernel
from flocklet.world.records import Records

Maps = NDArray[np.float32]

_SIDES = ((1, 0, 0), (-1, 0, 0), (0, 1, 0), (0, -1, 0), (0, 0, 1), (0, 0, -1))
_WHOLE = 60
"""A device in whole parts that one to six cells can share, so their sum has no rounding."""


@inner_kernel
def remember(
    window: Window,
    sight: Sight,
    stamp: int,
    followed: Records,
    maps: Maps,
    spare: Map,
    tuning: Tuning,
) -> None:
    """Add this slot to the maps. A followed device that nobody reports has left a trail."""
    size = size_of(window)
    for place in range(size):
        spare[place] = 0
    for number in range(len(followed)):
        device = followed[number]
        if device.id >= len(sight.known_to) or sight.known_to[device.id] != stamp:
            _slip_away(window, sight.seen, device, spare)
    retention, one = np.float32(tuning.retention), np.float32(1)
    lasting, part = np.float32(tuning.trail_retention), np.float32(tuning.trail / _WHOLE)
    devices, sightings, trails = maps[DEVICES], maps[SIGHTINGS], maps[TRAILS]
    for place in range(size):
        devices[place] = _faded(devices[place] * retention) + sight.devices[place]
    for place in range(size):
        sightings[place] = _faded(sightings[place] * retention) + sight.seen[place]
    for place in range(size):
        kept = _faded(trails[place] * lasting) * (one - sight.seen[place])
        trails[place] = kept + part * spare[place]


@inline_kernel
def _slip_away(window: Window, seen: Map, device: Any, parts: Map) -> None:
    """Put the device in its last cell if that is out of sight, or else in such cells beside it."""
    x, y, z = device.x, device.y, device.z
    if _is_hidden(window, seen, x, y, z):
        parts[place_of(window, x, y, z)] += _WHOLE
        return
    hidden = 0
    for a, b, c in _SIDES:
        hidden += _is_hidden(window, seen, x + a, y + b, z + c)
    for a, b, c in _SIDES:
        if _is_hidden(window, seen, x + a, y + b, z + c):
            parts[place_of(window, x + a, y + b, z + c)] += _WHOLE // hidden


@inner_kernel
def _is_hidden(window: Window, seen: Map, x: int, y: int, z: int) -> bool:
    return bool(holds(window, x, y, z) and seen[place_of(window, x, y, z)] == 0)


@inline_kernel
def _faded(value: Any) -> Any:
    """Forget for good what has all but faded: tiny floats are slow to compute with."""
    return value if value > np.float32(1e-3) else np.float32(0)


@inner_kernel
def expect(
    window: Window,
    sight: Sight,
    maps: Maps,
    age: float,
    spares: Maps,
    expected: Map,
    tuning: Tuning,
) -> None:
    """Fill `expected`, given the maps of a cloudlet that has been looking for `age` slots.

    A cell out of sight is judged by its own past, then by the cells around it, as streets and
    crowds go on past the edge of sight, and then by the local mean.
    """
    devices, sightings, trails = maps[DEVICES], maps[SIGHTINGS], maps[TRAILS]
    seen, present, near_devices, near_sightings = sight.seen, sight.devices, spares[0], spares[1]
    all_devices = all_sightings = np.float32(0)
    for place in range(size_of(window)):
        all_devices += devices[place]
        all_sightings += sightings[place]
    _sum_around(window, devices, near_devices, expected)
    _sum_around(window, sightings, near_sightings, expected)

    mean = np.float32(tuning.optimism) * all_devices / all_sightings
    likeness, prior_weight, one = (
        np.float32(tuning.likeness),
        np.float32(tuning.prior_weight),
        np.float32(1),
    )
    for place in range(size_of(window)):
        guess = (likeness * near_devices[place] + mean) / (likeness * near_sightings[place] + one)
        weight = prior_weight * (one - seen[place])
        expected[place] = (devices[place] + weight * guess) / (sightings[place] + weight)
    now, neglect = np.float32(1 - tuning.history_weight), np.float32(tuning.neglect)
    per_slot = np.float32(1 / age)
    for place in range(size_of(window)):
        usual = expected[place]
        count = usual + seen[place] * now * (present[place] - usual) + trails[place]
        expected[place] = count * (one + neglect * (one - sightings[place] * per_slot))


@inner_kernel
def _sum_around(window: Window, values: Map, sums: Map, spare: Map) -> None:
    """Sum over the block of 3 × 3 × 3 cells around each cell."""
    size, row = np.uint64(size_of(window)), np.uint64(window.depth + 2)
    layer, one = row * np.uint64(window.width + 2), np.uint64(1)
    for place in range(size):
        sums[place] = values[place]
    for place in range(size - layer):
        sums[place] += values[place + layer]
    for place in range(size - layer):
        sums[place + layer] += values[place]
    spare[0] = spare[size - one] = 0
    for place in range(size - one - one):
        spare[place + one] = sums[place] + sums[place + one] + sums[place + one + one]
    for place in range(size - row - row):
        sums[place + row] = spare[place] + spare[place + row] + spare[place + row + row]
