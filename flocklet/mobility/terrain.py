"""The ground under a crowd."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from flocklet.runtime.arrays import Floats
from flocklet.runtime.errors import InputError, suggest
from flocklet.world.crowd import Crowd, DeviceNames, Frame, MapProjection

RIDGES = (
    (48.0, 0.00121, 0.00058, 0.02),
    (34.0, -0.00071, 0.00139, 0.08),
    (8.0, 0.0023, -0.0011, 0.3),
)
"""Rows of parallel ridges that add up to the hills: the height in metres, the ridges met in a
metre along x and along y, and the phase at the origin."""
BATCH = 8192
"""Points lifted at once: few enough for the intermediate arrays to stay in the cache."""


def hill_height(x: Floats, y: Floats) -> Floats:
    """Return the landscape's height in metres, from sums and products that round alike anywhere."""
    height = np.zeros_like(x)
    for top, along_x, along_y, phase in RIDGES:
        wave = x * along_x + y * along_y + phase
        wave -= np.floor(wave)
        arch = wave * (1 - wave)
        height += 16 * top * arch * arch
    return height


def _lift(positions: Floats) -> None:
    for first in range(0, len(positions), BATCH):
        batch = positions[first : first + BATCH]
        batch[:, 2] += hill_height(batch[:, 0].copy(), batch[:, 1].copy())


def _level(positions: Floats) -> None:
    positions[:, 2] = 0.0


@dataclass(frozen=True)
class Terrain:
    """A kind of ground."""

    summary: str
    reshape: Callable[[Floats], None] | None
    """Changes the heights of (n, 3) positions in place."""


TERRAINS = {
    "flat": Terrain("heights stay as they are", None),
    "hills": Terrain("a fixed landscape is added to every height", _lift),
    "level": Terrain("every height becomes 0, for the 2D twin of a 3D crowd", _level),
}


@dataclass(frozen=True)
class _ReshapedCrowd:
    crowd: Crowd
    reshape: Callable[[Floats], None]
    notes: tuple[str, ...]
    projection: MapProjection | None
    names: DeviceNames | None

    def __iter__(self) -> Iterator[Frame]:
        for frame in self.crowd:
            positions = frame.positions.copy()
            self.reshape(positions)
            yield frame._replace(positions=positions)

    def __len__(self) -> int:
        return len(self.crowd)


def on_terrain(name: str, crowd: Crowd) -> Crowd:
    """Return the crowd on the named ground. Frames are changed as they are asked for."""
    if name not in TERRAINS:
        raise InputError(f"trace.terrain: '{name}' is unknown. {suggest(name, TERRAINS)}")
    reshape = TERRAINS[name].reshape
    if reshape is None:
        return crowd
    return _ReshapedCrowd(crowd, reshape, crowd.notes, crowd.projection, crowd.names)
