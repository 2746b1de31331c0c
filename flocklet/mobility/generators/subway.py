"""Passengers who enter a station, change trains in it or leave it."""

from collections.abc import Iterable, Iterator
from functools import cache
from math import floor, fsum

import numpy as np

from flocklet.mobility.generators.draws import first_draws, key_of
from flocklet.mobility.generators.journeys import Journeys, Waves, walking_times
from flocklet.mobility.generators.station import CENTRE, CONCOURSE, on_concourse, way_out
from flocklet.runtime.arrays import Floats, Ints
from flocklet.world.crowd import Frame

HEADWAY = 120.0
"""Seconds between two trains at one platform."""
FIRST_TRAINS = np.array([15.0, 75.0])
"""When the doors open at the deep and at the shallow platform."""
ALIGHTING, BOARDING = 10.0, 15.0
"""Seconds for which passengers step off, and then on."""
SLOWEST, FASTEST = 0.9, 1.7
"""Metres a second on the level."""
LAST_GONE = 5 * HEADWAY
"""Seconds after which even a wave's last and slowest passenger has caught a train."""

OUTSIDE = 2
TRIPS = np.array([(OUTSIDE, 0), (OUTSIDE, 1), (0, OUTSIDE), (1, OUTSIDE)] * 2 + [(0, 1), (1, 0)])
"""Equally likely origins and destinations, as platforms or the street: a fifth change trains."""


def frames(devices: int, seed: int, times: Iterable[float]) -> Iterator[Frame]:
    """Yield `devices` people on average for each of the rising times."""
    per_wave = (devices - 1) * HEADWAY / _mean_stay()  # Little's law

    def plan(wave: int) -> Journeys:
        count = floor((wave + 1) * per_wave) - floor(wave * per_wave)
        return _passengers(key_of(seed, "passengers", wave), count)

    return Waves(plan, HEADWAY, (0.0, LAST_GONE), (CENTRE, CENTRE, CONCOURSE)).frames(times)


@cache
def _mean_stay() -> float:
    times = _passengers(key_of("sample"), 4000).times
    return fsum(times[:, -1] - times[:, 0]) / len(times)


def _passengers(key: int, count: int) -> Journeys:
    """Plan those who appear within one headway."""
    draws = first_draws(key, 16 * count).reshape(count, 16).T
    # Trips are dealt in turn, not drawn, so that every train is about equally full.
    origin, destination = TRIPS[(key % len(TRIPS) + np.arange(count)) % len(TRIPS)].T
    inward = way_out(2 * origin + (draws[0] < 0.35), draws[1:5])
    outward = way_out(2 * destination + (draws[5] < 0.35), draws[6:10])
    crossing = on_concourse(inward[:, 0], outward[:, 0], draws[10:12])
    # The place to wait comes twice: for reaching it and for leaving it.
    legs = (inward[:, ::-1], crossing[:, None], outward[:, [0, 1, 2, 3, 3, 4]])
    waypoints = np.concatenate(legs, axis=1)
    times = walking_times(waypoints, SLOWEST + (FASTEST - SLOWEST) * (draws[12] + draws[13]) / 2)
    times += _appearance(origin, draws[14])[:, None]
    times[:, -2:] += _wait(destination, times[:, -1], draws[15])[:, None]
    return Journeys(waypoints, times)


def _appearance(origin: Ints, draws: Floats) -> Floats:
    """Return when each passenger comes in from the street or steps off a train."""
    doors_open = FIRST_TRAINS.take(origin, mode="clip")
    return np.where(origin == OUTSIDE, HEADWAY * draws, doors_open + ALIGHTING * draws)


def _wait(destination: Ints, at_door: Floats, draws: Floats) -> Floats:
    """Return the seconds that each passenger stands on the platform."""
    turn = FIRST_TRAINS.take(destination, mode="clip") + ALIGHTING + BOARDING * draws
    return np.where(destination == OUTSIDE, 0.0, (turn - at_door) % HEADWAY)
