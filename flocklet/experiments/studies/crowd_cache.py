"""Sampled crowds kept on disk, so that a study of many traces holds one at a time in memory."""

import os
import pickle
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO

from flocklet.world.crowd import Crowd, DeviceNames, Frame, MapProjection


class CrowdCache:
    """Keeps crowds in a temporary file that no other process can open, or find after a crash."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._in_memory: dict[int, Crowd] = {}

    def put(self, crowd: Crowd) -> "CachedCrowd":
        """Store a crowd, and return what stands for it."""
        offset = self._file.seek(0, os.SEEK_END)
        pickle.dump(crowd, self._file, pickle.HIGHEST_PROTOCOL)
        self._in_memory = {offset: crowd}
        return CachedCrowd(self, offset, len(crowd), crowd.notes, crowd.projection)

    def load(self, offset: int) -> Crowd:
        """Return the crowd that is stored at `offset`."""
        if offset not in self._in_memory:
            self._in_memory.clear()
            self._file.seek(offset)
            self._in_memory[offset] = pickle.load(self._file)
        return self._in_memory[offset]


@dataclass(frozen=True)
class CachedCrowd:
    """A `Crowd` for the driver alone. Workers get what `whole` returns."""

    crowd_cache: CrowdCache
    offset: int
    slots: int
    notes: tuple[str, ...]
    projection: MapProjection | None

    def whole(self) -> Crowd:
        """Return the crowd itself."""
        return self.crowd_cache.load(self.offset)

    @property
    def names(self) -> DeviceNames | None:
        """What the trace calls the devices."""
        return self.whole().names

    def __iter__(self) -> Iterator[Frame]:
        return iter(self.whole())

    def __len__(self) -> int:
        return self.slots
