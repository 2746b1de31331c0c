"""Which devices have priority."""

from dataclasses import dataclass

import numpy as np

from flocklet.runtime.arrays import Bools, Ints
from flocklet.world.crowd import Crowd
from flocklet.world.randomness import Purpose, key, uniforms


@dataclass(frozen=True, eq=False)
class Priorities:
    """Drawn once for each device with chance `share`, or else `listed` by the trace."""

    seed: int
    share: float = 0.0
    listed: tuple[Ints, ...] = ()
    """For each slot, the numbers of its priority devices."""

    def of(self, slot: int, ids: Ints) -> Bools:
        """Tell which of these devices have priority in the slot."""
        if self.listed:
            return np.isin(ids, self.listed[slot])
        return uniforms(key(self.seed, Purpose.PRIORITY), ids.astype(np.int64)) < self.share


def find_priorities(share: float | None, trace: Crowd | None, seed: int) -> Priorities | None:
    """Return None if neither ``demand.priority_share`` nor the trace gives any."""
    if share is not None:
        return Priorities(seed, share)
    if trace is None or next(iter(trace)).priority is None:
        return None
    return Priorities(seed, listed=tuple(frame.ids[frame.priority == 1] for frame in trace))
