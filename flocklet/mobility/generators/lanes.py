"""A street graph as a table that compiled code can follow: a lane for each way along an edge."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from flocklet.mobility.generators.town import Town
from flocklet.runtime.arrays import Floats, Ints

MAX_TURNS = 3
STRAIGHT_ON = 2.0
"""How much likelier a walker is to go straight on than to turn into an equal street."""
BAND = 300.0
"""Metres. Lanes go west to east in bands this wide, so near lanes are near in memory."""

LANE = np.dtype(
    [
        ("x", "f8"),  # where the lane starts, in metres
        ("y", "f8"),
        ("east", "f8"),  # its unit direction
        ("north", "f8"),
        ("length", "f8"),
        ("turns", "i4", MAX_TURNS),  # the lanes that lead on from its end
        ("chances", "f4", MAX_TURNS),  # the chance of each turn or an earlier one
    ],
    align=True,
)
Lanes = NDArray[Any]


def tabulate_lanes(town: Town) -> tuple[Lanes, Floats]:
    """Return the (n,) lanes, and the (n + 1,) share of all doors that lie before each."""
    (tails, heads, appeal), places = _both_ways(town), town.places
    east, north = (places[heads] - places[tails]).T
    length = np.sqrt(east * east + north * north)
    lanes = np.zeros(len(tails), LANE)
    lanes["x"], lanes["y"] = places[tails].T
    lanes["east"], lanes["north"], lanes["length"] = east / length, north / length, length
    lanes["turns"], real = _turns(tails, heads, len(places))
    lanes["chances"] = _chances(lanes, appeal[lanes["turns"]] * real)
    doors = np.concatenate(([0.0], np.cumsum(appeal * length)))
    return lanes, doors / doors[-1]


def _both_ways(town: Town) -> tuple[Ints, Ints, Floats]:
    """Return each lane's first junction, last junction and appeal, grouped by the first."""
    places, (one, other), appeal = town.places, town.ends.T, town.appeal
    tails, heads = np.concatenate((one, other)), np.concatenate((other, one))
    order = np.lexsort((heads, tails, places[tails, 0], np.floor(places[tails, 1] / BAND)))
    return tails[order], heads[order], appeal[order % len(appeal)]


def _turns(tails: Ints, heads: Ints, junctions: int) -> tuple[Ints, NDArray[np.bool_]]:
    """Return the (n, 3) lanes that lead on without turning back, and which are not padding."""
    leaving = np.bincount(tails, minlength=junctions)[heads, None]
    last = np.zeros(junctions, np.int64)
    np.maximum.at(last, tails, np.arange(len(tails)))
    choice = np.arange(MAX_TURNS + 1)
    onward = last[heads, None] - np.minimum(choice, leaving - 1)
    real = (choice < leaving) & (heads[onward] != tails[:, None])
    real_first = np.argsort(~real, axis=1, kind="stable")[:, :MAX_TURNS]
    return np.take_along_axis(onward, real_first, 1), np.take_along_axis(real, real_first, 1)


def _chances(lanes: Lanes, appeal: Floats) -> Floats:
    """Return the (n, 3) cumulative chances of turns that have this appeal."""
    east, north, turns = lanes["east"], lanes["north"], lanes["turns"]
    straight = east[:, None] * east[turns] + north[:, None] * north[turns] > 0.7
    weights = np.cumsum(np.where(straight, STRAIGHT_ON, 1.0) * appeal, axis=1)
    chances: Floats = weights / weights[:, -1:]
    return chances
