"""The constants of ``marginal``: the same for all scenarios."""

from typing import NamedTuple


class Tuning(NamedTuple):
    """None has a unit of length or demand, so they carry over to other scales."""

    retention: float = 0.82
    """The weight that a sighting of a cell keeps with each slot that passes."""
    history_weight: float = 0.22
    """How much a cell in sight counts by its average, rather than by who is there now."""
    optimism: float = 0.25
    """A place never seen is taken to hold this many times the local mean of devices."""
    likeness: float = 0.2
    """The weight of a sighting of an adjacent cell, against one of that guess."""
    prior_weight: float = 0.22
    """How many sightings of the cell itself the resulting guess is gain."""
    trail: float = 0.7
    """What a device that has just walked out of sight counts for, next to where it was."""
    trail_retention: float = 0.65
    patience: int = 5
    """For how many slots a neighbour that fell silent is taken to be still there."""
    price: float = 0.03
    """Flying one radius must gain this share of the devices that a cloudlet here senses,"""
    move_cost_per_served: float = 0.05
    """and this share of those that it adds where it is, so that a spare one moves more readily,"""
    least_price: float = 0.16
    """and this many devices more."""
    roam: float = 1.2
    """The draw of exploring on a cloudlet that adds nobody, as a multiple of the price."""
    headroom: float = 1.0
    """The share of each capacity that is counted on."""
    loyalty: float = 0.0
    """The cost, in devices, of leaving one of its own devices out of range."""
    centring: float = 0.0
    """The cost of having one of them at the rim, rather than at the centre."""
    neglect: float = 0.0
    """How much more a cell counts if it has been out of sight, and so unserved, for long."""


NEAREST = Tuning()

STICKY = NEAREST._replace(
    loyalty=1.7,
    centring=0.25,
    patience=8,
    neglect=0.4,
    optimism=1.1,
    likeness=0.07,
    trail=2.3,
    price=0.012,
    move_cost_per_served=0.014,
    least_price=0.06,
    headroom=1.35,
)
"""Where devices keep their cloudlet, a cloudlet that keeps its devices spares them a switch.

Loyalty holds it back, so it needs a lower price and more curiosity. Devices then spread over all
cloudlets in range, and crowd the closest less than the model of service assumes: hence headroom.
"""
