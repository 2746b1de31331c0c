"""Gatherings that appear at random places, last about four minutes and vanish."""

from collections.abc import Iterable, Iterator
from math import sqrt

import numpy as np

from flocklet.mobility.generators.draws import bell_draws, first_draws, key_of
from flocklet.mobility.generators.journeys import Journeys, Waves
from flocklet.world.crowd import Frame

PERIOD, ARRIVING, SHORTEST_STAY, LONGEST_STAY = 60.0, 60.0, 200.0, 280.0
"""Seconds: between two waves, over which a gathering fills, and for which one person stays."""
GATHERING_SIZE = 75
SIDE = 600.0
"""Metres: the square in which centres lie, if a wave has one gathering."""
SPREAD, DRIFT = 30.0, 15.0
"""Metres: the standard deviations of a person's place, and of their drift by the end."""


def frames(devices: int, seed: int, times: Iterable[float]) -> Iterator[Frame]:
    """Yield `devices` people on average for each of the rising times."""
    people = max(round(devices * PERIOD * 2 / (SHORTEST_STAY + LONGEST_STAY)), 1)
    count = max(round(people / GATHERING_SIZE), 1)

    def plan(wave: int) -> Journeys:
        centres = first_draws(key_of(seed, "centres", wave), 2 * count).reshape(-1, 2)
        centre = 3 * (SPREAD + DRIFT) + SIDE * sqrt(count) * centres[np.arange(people) % count]
        place, drift = bell_draws(key_of(seed, "places", wave), 4 * people).reshape(2, -1, 2)
        waypoints = np.zeros((people, 2, 3))
        waypoints[:, 0, :2] = centre + SPREAD * place
        waypoints[:, 1, :2] = waypoints[:, 0, :2] + DRIFT * drift
        lateness, length = first_draws(key_of(seed, "stays", wave), 2 * people).reshape(2, -1)
        stay = SHORTEST_STAY + (LONGEST_STAY - SHORTEST_STAY) * length
        return Journeys(waypoints, np.cumsum(np.stack((ARRIVING * lateness, stay), axis=1), axis=1))

    return Waves(plan, PERIOD, (0.0, ARRIVING + LONGEST_STAY)).frames(times)
