"""Drawing a fleet from a scenario's ranges."""

import numpy as np

from flocklet.world.randomness import Purpose, draw, key
from flocklet.world.records import CLOUDLET, Records
from flocklet.world.settings import FleetSettings, RadioSettings


def draw_fleet(settings: FleetSettings, radio: RadioSettings, seed: int) -> Records:
    """Return the cloudlets, active but not yet placed. Their numbers rise with capacity."""
    count = settings.count
    fleet = np.zeros(count, CLOUDLET)
    fleet["id"] = np.arange(count)
    fleet["active"] = True
    fleet["capacity"] = np.sort(draw(settings.capacity, key(seed, Purpose.CAPACITY), count))
    fleet["radius"] = draw(settings.radius, key(seed, Purpose.RADIUS), count)
    fleet["max_step"] = draw(settings.max_step, key(seed, Purpose.MAX_STEP), count)
    fleet["radio_range"] = (
        draw(radio.range, key(seed, Purpose.RADIO_RANGE), count) if radio.range else fleet["radius"]
    )
    return fleet
