"""The crowd: who is where in each slot, in metres."""

from collections.abc import Iterator
from typing import NamedTuple, Protocol

from flocklet.runtime.arrays import Floats, Ints


class Frame(NamedTuple):
    """The devices that are present in one slot."""

    ids: Ints
    """(n,) device numbers from 0, ascending. A device keeps its number, and none is reused."""
    positions: Floats
    """(n, 3) metres, C-contiguous. A 2D crowd has z = 0."""
    demand: Ints | None = None
    """(n,) resource units, where the trace gives them."""
    priority: Ints | None = None
    """(n,) 1 for a priority device and else 0, where the trace says."""


class DeviceNames(NamedTuple):
    """What a trace calls its devices, by device number."""

    ids: tuple[str, ...]
    groups: tuple[str, ...]
    """Empty if it has no groups. A device without a group has an empty name."""


class MapProjection(Protocol):
    """From latitudes and longitudes to a trace's metres."""

    @property
    def latitude(self) -> float:
        """Where y is 0."""

    @property
    def longitude(self) -> float:
        """Where x is 0."""

    def to_metres(self, latitude: Floats, longitude: Floats, /) -> Floats:
        """Return (n, 2) positions."""


class Crowd(Protocol):
    """A frame for each slot. Each iteration starts again and gives the same frames.

    A crowd can be pickled, so it reaches workers that cannot see the trace file.
    """

    @property
    def notes(self) -> tuple[str, ...]:
        """What the reader had to say about the trace."""

    @property
    def projection(self) -> MapProjection | None:
        """What turned the trace's degrees into metres, if it had degrees."""

    @property
    def names(self) -> DeviceNames | None:
        """None for a generated crowd."""

    def __iter__(self) -> Iterator[Frame]: ...

    def __len__(self) -> int: ...
