"""Vehicles on streets: the walkers of `streets`, in a larger town and on a faster clock."""

from collections.abc import Iterable, Iterator

from flocklet.mobility.generators import streets
from flocklet.world.crowd import Frame

SCALE = 3.0
"""How much longer the blocks are than in `streets`."""


def frames(devices: int, seed: int, times: Iterable[float], speed: float) -> Iterator[Frame]:
    """Yield exactly `devices` vehicles, with this mean speed, for each of the rising times."""
    pace = speed / (SCALE * streets.MEAN_SPEED)
    for frame in streets.frames(devices, seed, (time * pace for time in times)):
        yield Frame(frame.ids, frame.positions * SCALE)
