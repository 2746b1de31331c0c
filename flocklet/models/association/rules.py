"""The built-in rules of association. Each is a function of `Links`, as a user's is.

Under all of them, priority devices choose before the others.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from flocklet.models.association import turns as steps
from flocklet.models.association.fair import fair
from flocklet.models.association.optimal import optimal
from flocklet.models.association.turns import new_turns, priority_first, shuffled
from flocklet.runtime.arrays import Ints
from flocklet.user_code.links import Links
from flocklet.world.key_types import Amount


def nearest(links: Links) -> Ints:
    """In the order of their numbers, devices take the closest cloudlet with room.

    This is Bhatta's Algorithm 10, apart from priorities.
    """
    return _nearest_in(None, links)


def random(links: Links) -> Ints:
    """Devices choose as under nearest, in an order that is drawn anew in each slot."""
    return _nearest_in(shuffled(links), links)


def sticky(links: Links) -> Ints:
    """Devices keep last slot's cloudlet if they can, and the rest choose as under nearest."""
    return hysteresis(links, margin=np.inf)


def hysteresis(links: Links, *, margin: Amount = 1.0) -> Ints:
    """As under sticky, but a device moves to a cloudlet with room that is `margin` cells closer."""
    turns = new_turns(links)
    for rows in priority_first(links):
        steps.keep(turns, rows)
        steps.take_closest(turns, rows, float(margin))
    return turns.chosen


def least_loaded(links: Links) -> Ints:
    """In a random order, devices take the cloudlet with most room."""
    turns = new_turns(links)
    for rows in priority_first(links, shuffled(links)):
        steps.take_roomiest(turns, rows)
    return turns.chosen


def _nearest_in(order: Ints | None, links: Links) -> Ints:
    turns = new_turns(links)
    for rows in priority_first(links, order):
        steps.take_closest(turns, rows, np.inf)
    return turns.chosen


class Rule(NamedTuple):
    """A built-in rule."""

    function: Callable[..., Ints]
    summary: str
    keeps_cloudlets: bool = False
    """Whether a device tends to stay with last slot's cloudlet, as a planner should expect."""
    goes_by_number: bool = False
    """Whether devices with low numbers choose first."""


RULES = {
    "nearest": Rule(
        nearest,
        "in the order of their numbers, the closest cloudlet with room",
        goes_by_number=True,
    ),
    "sticky": Rule(
        sticky,
        "keep last slot's cloudlet if possible, and else as nearest",
        keeps_cloudlets=True,
        goes_by_number=True,
    ),
    "hysteresis": Rule(
        hysteresis,
        "as sticky, but move to a cloudlet that is closer by a margin",
        keeps_cloudlets=True,
        goes_by_number=True,
    ),
    "random": Rule(random, "as nearest, in a new random order in each slot"),
    "least-loaded": Rule(least_loaded, "in random order, the cloudlet with most room"),
    "fair": Rule(fair, "those who have been served least choose first", keeps_cloudlets=True),
    "optimal": Rule(
        optimal,
        "the most devices and then the fewest switches, by a solver; for small runs",
        keeps_cloudlets=True,
    ),
}
