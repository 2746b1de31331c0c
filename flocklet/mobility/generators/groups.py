"""Groups of about fifty that rest in a square, travel to another, and rest again."""

from collections.abc import Iterable, Iterator
from math import ceil, sqrt

import numpy as np

from flocklet.mobility.generators.draws import bell_draws, first_draws, key_of
from flocklet.runtime.arrays import Floats
from flocklet.runtime.compiled import kernel
from flocklet.world.crowd import Frame

GROUP_SIZE = 50
SQUARES_PER_GROUP = 1.5
SPACING = 350.0
"""Mean metres between adjacent squares."""
SPREAD = 30.0
"""The standard deviation of a member's place in its group, in metres."""
SHORTEST_REST, LONGEST_REST, LONGEST_DELAY = 40.0, 160.0, 40.0
"""Seconds. Each member is some time behind its group, so a moving group stretches out."""
STOPS = 12
"""After so many squares a group goes back the way it came, and then repeats the tour."""


def frames(devices: int, seed: int, times: Iterable[float], speed: float) -> Iterator[Frame]:
    """Yield exactly `devices` people for each of the rising times."""
    groups = max(round(devices / GROUP_SIZE), 1)
    places, due = _tours(groups, seed, speed)
    delay = LONGEST_DELAY * first_draws(key_of(seed, "delays"), devices)
    offset = SPREAD * (3 + bell_draws(key_of(seed, "offsets"), 2 * devices).reshape(-1, 2))
    for time in times:
        yield Frame(np.arange(devices), _positions(places, due, delay, offset, time))


@kernel
def _positions(places: Floats, due: Floats, delay: Floats, offset: Floats, time: float) -> Floats:
    positions = np.zeros((len(delay), 3))
    for group in range(len(due)):
        ahead = 1  # Members are close together, so each search starts where the last ended.
        for row in range(group, len(delay), len(due)):
            clock = time + LONGEST_DELAY - delay[row]
            clock = clock if 0 <= clock < due[group, -1] else clock % due[group, -1]
            while ahead < due.shape[1] - 1 and due[group, ahead] <= clock:
                ahead += 1
            while ahead > 1 and due[group, ahead - 1] > clock:
                ahead -= 1
            left = due[group, ahead - 1]
            share = (clock - left) / (due[group, ahead] - left)
            for axis in range(2):
                origin = places[group, ahead - 1, axis]
                way = places[group, ahead, axis] - origin
                positions[row, axis] = offset[row, axis] + origin + share * way
    return positions


def _tours(groups: int, seed: int, speed: float) -> tuple[Floats, Floats]:
    """Return each group's (k, 2) waypoints and their (k,) times. Every square comes twice."""
    side = max(ceil(sqrt(groups * SQUARES_PER_GROUP)), 2)
    shifts = first_draws(key_of(seed, "squares"), 2 * side * side).reshape(side, side, 2)
    squares = SPACING * (np.indices((side, side)).transpose(1, 2, 0) + 0.7 * shifts)
    draws = first_draws(key_of(seed, "tours"), groups * STOPS * 2).reshape(STOPS, groups, 2)
    stops = [(draws[0] * side).astype(np.int64)]
    for draw in draws[1:]:
        low, high = np.maximum(stops[-1] - 2, 0), np.minimum(stops[-1] + 2, side - 1)
        stop = low + (draw * (high - low + 1)).astype(np.int64)
        same = (stop == stops[-1]).all(axis=1)
        stop[same, 0] += np.where(stop[same, 0] > 0, -1, 1)
        stops.append(stop)
    tour = np.stack([squares[stop[:, 0], stop[:, 1]] for stop in stops + stops[-2::-1]], axis=1)
    places = np.repeat(tour, 2, axis=1)[:, :-1]
    east, north = np.diff(places, axis=1).transpose(2, 0, 1)
    seconds = np.sqrt(east * east + north * north) / speed
    rests = first_draws(key_of(seed, "rests"), seconds.size // 2).reshape(groups, -1)
    seconds[:, ::2] = SHORTEST_REST + (LONGEST_REST - SHORTEST_REST) * rests
    return places.copy(), np.cumsum(np.pad(seconds, ((0, 0), (1, 0))), axis=1)
