"""The positions from which the swarm figure and the replay are drawn."""

from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from flocklet.runtime.arrays import Floats

CLOUDLET_COLOURS = (
    *("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9"),
    *("#D55E00", "#332288", "#999933", "#882255", "#44AA99"),
)
"""From Okabe and Ito's palette and Paul Tol's muted one. Black and grey mean no service."""


class PolicyFrames(NamedTuple):
    """The frames of one policy. Positions are in cells from the grid's origin."""

    devices: pd.DataFrame
    """slot, device, x, y, z and cloudlet. Only the last differs between policies."""
    cloudlets: pd.DataFrame
    """slot, cloudlet, x, y, z, radius, radio_range and active; with depots, charge from 0 to 1."""
    slots: pd.DataFrame
    """present and served, by slot, counted over the whole run and not only over what is shown."""

    def at(self, slot: int) -> "PolicyFrames":
        """Keep one slot's devices and cloudlets."""
        devices, cloudlets = (table[table["slot"] == slot] for table in self[:2])
        return PolicyFrames(devices, cloudlets, self.slots)


@dataclass(frozen=True)
class ReplayFrames:
    """Some slots of one seed of a case, under each policy."""

    seed: int
    slots: list[int]
    slot_seconds: float
    cell_metres: float
    low: Floats
    high: Floats
    """The (3,) corners of the box that is shown, in cells."""
    by_policy: dict[str, PolicyFrames]
    zones: list[list[Floats]]
    """The (n, 2) rings of each no-fly zone's part in the box, in cells."""
    depots: Floats
    """(depots, 2) those in the box, in cells."""

    @property
    def flat(self) -> bool:
        """Whether the grid has one layer."""
        return bool(self.high[2] - self.low[2] <= 1)
