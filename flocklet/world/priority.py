"""Which devices have priority."""

from dataclasses import dataclass

import numpy as np

from flocklet.runtime.arrays import Bools, Ints
from flocklet.world.randomness import Purpose, key, uniforms


@dataclass(frozen=True, eq=False)
class Priorities:
    """Drawn once for each device with chance `share`, or else `listed` by the trace."""

    seed: int
    share: float = 0.0
    listed: tuple[Ints, ...] = ()
    """For each slot, the numbers of its priority devices."""

    def of(self, slot: int, ids: Ints) -> Bools:
        """Tell which of these devices have priority in the slot, or else in the last one."""
        if self.listed:
            return np.isin(ids, self.listed[min(slot, len(self.listed) - 1)])
        return uniforms(key(self.seed, Purpose.PRIORITY), ids.astype(np.int64)) < self.share
