"""The constants of ``marginal``: one set for every scenario."""

from typing import NamedTuple

from flocklet.world.key_types import Amount, Chance, Size


class Constants(NamedTuple):
    """A device that only this cloudlet can serve counts 1."""

    fading: Chance = 0.12
    """The share that a device at rest loses in each slot out of sight. A fast one loses less."""
    trust: Chance = 0.7
    """The chance that a neighbour with room will serve a device in its range."""
    unseen: Amount = 0.25
    """A cell that has not been seen lately is taken to hold this share of the usual density."""
    following: Amount = 1.5
    """The weight of staying near the devices' next positions, if they have no common velocity."""
    following_per_speed: Amount = 5.5
    """What that weight gains for each cell a slot of their common velocity."""
    width: Size = 2.4
    """In radii: the distance at which a device's next position counts half."""
    move_cost: Amount = 0.038
    """For each cell flown, as a share of the usual number of devices, over √radius."""
    idle: Amount = 0.25
    """A cloudlet with fewer devices than this nearby heads for a random cell."""
    switch_price: Amount = 0.0
    """What it is worth to keep a device that it serves in range, and so to spare it a switch."""
    starved_weight: Amount = 0.0
    """What a device that is never served counts more than one that always is."""


STEADY = Constants(
    fading=0.19,
    trust=0.8,
    unseen=0.5,
    following=2.0,
    width=2.1,
    move_cost=0.012,
    idle=2.3,
    switch_price=1.25,
    starved_weight=1.5,
)
"""Those of ``marginal-steady``."""
