"""Splitting a fleet into squads of nearby cloudlets, and what the world shows each of them."""

from collections.abc import Iterable

import numpy as np

from flocklet.runtime.arrays import Ints
from flocklet.world.records import Records, cells_of
from flocklet.world.slot import Moves
from flocklet.world.spatial_index import Index, crop


class Partition:
    """Squads fixed at deployment. Any split gives the same results; a tidy one is faster."""

    def __init__(self, fleet: Records, squads: int) -> None:
        self.members = _bisect(cells_of(fleet), np.arange(len(fleet)), squads)
        """For each squad, its cloudlets' numbers, ascending."""
        self.squad_of = np.empty(len(fleet), np.int64)
        for squad, members in enumerate(self.members):
            self.squad_of[members] = squad
        self._order = np.concatenate(self.members)
        self._firsts = np.cumsum([0, *map(len, self.members[:-1])])
        self.sensor_reach = int(fleet["radius"].max())
        self.swarm_reach = int(2 * max(fleet["radio_range"].max(), fleet["max_step"].max()))

    def around_each(self, cloudlets: Records, index: Index, reach: int) -> list[Records]:
        """Return, for each squad, the items in its members' bounding box widened by `reach`."""
        x, y = cloudlets["x"][self._order], cloudlets["y"][self._order]
        lows = (np.minimum.reduceat(axis, self._firsts).tolist() for axis in (x, y))
        highs = (np.maximum.reduceat(axis, self._firsts).tolist() for axis in (x, y))
        return [
            crop(index, west - reach, south - reach, east + reach, north + reach)
            for west, south, east, north in zip(*lows, *highs, strict=True)
        ]

    def combine(self, each: Iterable[Moves]) -> Moves:
        """Join the squads' moves into the fleet's."""
        parts = list(each)
        cells = np.empty((len(self._order), 3), np.int64)
        cells[self._order] = np.concatenate([part.cells for part in parts])
        return Moves(
            cells, sum(part.messages for part in parts), sum(part.message_bytes for part in parts)
        )


def _bisect(cells: Ints, numbers: Ints, squads: int) -> list[Ints]:
    """Cut across the longer side, again and again, into squads of nearly equal size."""
    if squads == 1:
        return [np.sort(numbers)]
    ground = cells[numbers, :2]
    numbers = numbers[np.argsort(ground[:, np.ptp(ground, axis=0).argmax()], kind="stable")]
    half = squads // 2
    cut = len(numbers) * half // squads
    return _bisect(cells, numbers[:cut], half) + _bisect(cells, numbers[cut:], squads - half)
