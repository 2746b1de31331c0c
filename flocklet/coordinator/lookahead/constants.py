"""The constants of ``lookahead``: one set for every scenario."""

from typing import NamedTuple

from flocklet.world.key_types import Amount, Repeats, Size


class Constants(NamedTuple):
    """A device that a cloudlet serves in this slot counts 1."""

    rounds: Repeats = 3
    """How often the plan is improved in a slot."""
    following: Amount = 0.5
    """The weight of being near the devices' next positions, against serving them now."""
    move_cost: Amount = 0.15
    """In devices, for each cell flown."""
    newcomer: Amount = 3.0
    """What an unserved device counts in its first two slots, as more tend to follow it."""
    lifetime: Size = 15.0
    """Slots for which an unserved group is expected to last. The flight there is lost time."""
    prediction: Amount = 3.0
    """Slots for which a group's motion is followed ahead. By then it may have turned or stopped."""
    switch_price: Amount = 0.0
    """In devices: earned for each that a cloudlet keeps, and paid for each that it takes over."""
    starved_weight: Amount = 0.0
    """What a device that is never served counts more than one that always is."""


STEADY = Constants(
    move_cost=0.05, newcomer=8.0, lifetime=25.0, switch_price=1.4, starved_weight=3.0
)
"""Those of ``lookahead-steady``."""
