"""The summary of a trace: its devices, time span and bounds."""

from dataclasses import dataclass, field

import numpy as np

from flocklet.mobility.legs import Legs
from flocklet.runtime.arrays import Floats, Ints


@dataclass(frozen=True)
class TraceSummary:
    """The extent of a trace in time and space."""

    devices: int
    entries: Floats
    """The times at which a device appears, ascending."""
    exits: Floats
    """The times at which one is last seen, ascending."""
    least: Floats
    """(3,) metres."""
    greatest: Floats
    """(3,) metres."""
    distance: float
    """Metres covered by all devices."""

    @property
    def start(self) -> float:
        """The first moment, in seconds."""
        return float(self.entries[0])

    @property
    def end(self) -> float:
        """The last moment, in seconds."""
        return float(self.exits[-1])

    def present(self, times: Floats) -> Ints:
        """Count the devices that are present at each of `times`."""
        return self.entries.searchsorted(times, "right") - self.exits.searchsorted(times, "left")


@dataclass
class SummaryBuilder:
    """Builds a `TraceSummary` batch by batch, without keeping the legs in memory."""

    leavers: list[Ints] = field(default_factory=list)
    entries: list[Floats] = field(default_factory=list)
    exits: list[Floats] = field(default_factory=list)
    least: Floats = field(default_factory=lambda: np.full(3, np.inf))
    greatest: Floats = field(default_factory=lambda: np.full(3, -np.inf))
    distance: float = 0.0

    def add(self, legs: Legs) -> None:
        """Take in a batch."""
        closing = legs.closing
        self.leavers.append(legs.device[closing])
        self.entries.append(legs.entries)
        self.exits.append(legs.end[closing])
        for points in (legs.origin, legs.target):
            self.least = np.minimum(self.least, points.min(axis=1, initial=np.inf))
            self.greatest = np.maximum(self.greatest, points.max(axis=1, initial=-np.inf))
        self.distance += float(np.sqrt(np.square(legs.target - legs.origin).sum(axis=0)).sum())

    def finish(self) -> TraceSummary:
        """Return the summary of all batches."""
        return TraceSummary(
            devices=len(np.unique(np.concatenate(self.leavers))),
            entries=np.sort(np.concatenate(self.entries)),
            exits=np.sort(np.concatenate(self.exits)),
            least=self.least,
            greatest=self.greatest,
            distance=self.distance,
        )
