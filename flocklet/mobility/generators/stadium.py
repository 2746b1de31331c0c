"""Spectators who gather in an oval stadium, sit for a while and go home.

People walk at their true speed, but the event is cut to a minute or two, so that a run of some
tens of slots sees all of it. Then the next audience comes.
"""

from collections.abc import Iterable, Iterator
from math import sqrt

import numpy as np

from flocklet.mobility.generators.draws import first_draws, key_of
from flocklet.mobility.generators.journeys import Journeys, Waves, walking_times
from flocklet.runtime.arrays import Floats, Ints
from flocklet.world.crowd import Frame

PERIOD = 480.0
FIRST_ARRIVAL, ARRIVING = -30.0, 120.0
FINAL_WHISTLE, RISING = 260.0, 80.0
"""Seconds: when the first appears or stands up, and how much later the last does."""
SLOWEST, FASTEST = 1.1, 1.6
"""Metres a second on the level."""

FRONT_ROW = np.array([70.0, 52.0])
"""The half-axes in metres of the oval around the pitch. A depth is a distance outward from it."""
GANGWAY, BACK_ROW, GATE, FORECOURT, AVENUE_END = 15.0, 30.0, 36.0, 52.0, 90.0
"""Depths in metres. The gangway parts the lower tier from the steeper upper one."""
CENTRE = FRONT_ROW + AVENUE_END
ROW_DEPTH = 0.75
FRONT_HEIGHT, LOWER_RAKE, UPPER_RAKE = 1.0, 0.4, 0.65

_COSINES = np.array([2, sqrt(3), 1, 0, -1, -sqrt(3), -2, -sqrt(3), -1, 0, 1, sqrt(3)]) / 2
GATES = np.stack((_COSINES, np.roll(_COSINES, 3)), axis=1)
"""(12, 2) directions, 30° apart. Each gate leads to a sector; an avenue serves three gates."""
HALF_SECTOR = 2 - sqrt(3)
"""The tangent of 15°."""
POPULARITY = np.array([6, 3, 4, 5, 4, 2, 3, 1, 2, 3, 2, 4])
"""How the audience is shared among the sectors: the home end and the main stand are fullest."""


def frames(devices: int, seed: int, times: Iterable[float]) -> Iterator[Frame]:
    """Yield at most `devices` people for each of the rising times."""
    # Every audience keeps one order of coming and going, so two together never pass the peak.
    lateness = first_draws(key_of(seed, "lateness"), devices - 1)

    def plan(wave: int) -> Journeys:
        return _audience(key_of(seed, "audience", wave), lateness)

    attendant = (CENTRE[0], CENTRE[1] + FRONT_ROW[1], FRONT_HEIGHT)
    span = (FIRST_ARRIVAL, FIRST_ARRIVAL + ARRIVING + PERIOD)
    return Waves(plan, PERIOD, span, attendant).frames(times)


def _audience(key: int, lateness: Floats) -> Journeys:
    """Plan each spectator's way to a seat and the same way back."""
    draws = first_draws(key, 8 * len(lateness)).reshape(-1, 8).T
    sectors = np.repeat(np.arange(len(GATES)), POPULARITY)
    way_in = _way_in(sectors[(draws[0] * len(sectors)).astype(np.int64)], draws[1:7])
    walk = walking_times(way_in, SLOWEST + (FASTEST - SLOWEST) * draws[7])
    coming = (FIRST_ARRIVAL + ARRIVING * lateness)[:, None] + walk
    going = (FINAL_WHISTLE + RISING * lateness)[:, None] + (walk[:, -1:] - walk[:, ::-1])
    return Journeys(np.hstack((way_in, way_in[:, ::-1])), np.hstack((coming, going)))


def _way_in(sectors: Ints, draws: Floats) -> Floats:
    """Return (n, 7, 3) waypoints from the end of an avenue to a seat, from (6, n) draws."""
    gate, avenue = GATES[sectors], GATES[(sectors + 1) // 3 * 3 % len(GATES)]
    row = ROW_DEPTH * np.floor(draws[0] * BACK_ROW / ROW_DEPTH)
    seat, aisle, queue, lane = 2 * draws[1:5] - 1
    waypoints = (
        _point(avenue, 0.05 * lane, AVENUE_END, 0.0),
        _point(avenue, 0.07 * lane, FORECOURT + 10 * draws[5], 0.0),
        _point(gate, 0.04 * queue, GATE + 4 * draws[5], 0.0),
        _point(gate, 0.012 * aisle, BACK_ROW, 0.0),
        _point(gate, 0.012 * aisle, GANGWAY, _height(GANGWAY)),
        _point(gate, 0.012 * aisle, row, _height(row)),
        _point(gate, HALF_SECTOR * seat, row, _height(row)),
    )
    return np.stack(waypoints, axis=1)


def _height(depth: Floats | float) -> Floats:
    """Return the height of the stands."""
    upper = np.maximum(depth - GANGWAY, 0.0)
    return np.asarray(FRONT_HEIGHT + LOWER_RAKE * (depth - upper) + UPPER_RAKE * upper)


def _point(heading: Floats, veer: Floats, depth: Floats | float, height: Floats | float) -> Floats:
    """Return (n, 3) points at a depth, left of (n, 2) headings by the tangent `veer`."""
    east, north = heading.T
    norm = np.sqrt(1 + veer * veer)
    x = CENTRE[0] + (FRONT_ROW[0] + depth) * (east - veer * north) / norm
    y = CENTRE[1] + (FRONT_ROW[1] + depth) * (north + veer * east) / norm
    return np.stack(np.broadcast_arrays(x, y, height), axis=1)
