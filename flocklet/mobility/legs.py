"""The form to which every trace is reduced: straight legs at constant speed."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from flocklet.runtime.arrays import Bools, Floats, Ints

Attributes = Mapping[str, Ints]
"""``demand`` and ``priority``, where the trace gives them, with a value for each row."""


def rows_of(attributes: Attributes, rows: Ints | Bools) -> Attributes:
    """Return the attributes of some rows."""
    return {name: values[rows] for name, values in attributes.items()}


@dataclass(frozen=True)
class Legs:
    """A batch of legs. Those of one device come in the order of time, across batches too.

    A leg lasts from `begin` until just before `end`. A *stay* is a period in which a device is
    present. Each stay ends with a leg of zero duration, and no other leg has zero duration.
    """

    device: Ints
    """(n,) the device's key in its `Recording`."""
    begin: Floats
    """(n,) seconds."""
    end: Floats
    """(n,) seconds."""
    origin: Floats
    """(3, n) metres."""
    target: Floats
    """(3, n) metres."""
    entries: Floats
    """The times at which stays begin in this batch."""
    attributes: Attributes = field(default_factory=dict)

    @classmethod
    def joining(
        cls, device: Ints, time: Floats, positions: Floats, joined: Bools, attributes: Attributes
    ) -> "Legs":
        """Make a leg from each fix: to the next one if they are `joined`, or else a closing leg."""
        following = np.arange(len(time)) + joined
        target, entries = positions.take(following, axis=1), time[~np.roll(joined, 1)]
        return cls(device, time, time[following], positions, target, entries, attributes)

    @property
    def closing(self) -> Bools:
        """(n,) whether the leg is the last moment of a stay."""
        closing: Bools = self.begin == self.end
        return closing
