import numpy as np
import pytest

from flocklet.models.energy import power_watts
from tests.reference.bridge import simulated
from tests.reference.power import watts
from tests.reference.worlds import street

HOVER_WATTS = 79.86 + 88.63


def test_power_follows_the_formula_of_zeng_xu_and_zhang():
    speeds = np.linspace(0, 60, 241)
    assert power_watts(speeds) == pytest.approx([watts(speed) for speed in speeds], rel=1e-10)
    assert power_watts(speeds)[0] == pytest.approx(HOVER_WATTS)


def test_flying_slowly_takes_less_power_than_hovering_and_flying_fast_more():
    slow, fast = power_watts(np.array([10.0, 30.0]))
    assert slow < HOVER_WATTS < fast


def test_a_move_is_charged_at_its_speed_in_metres_a_second():
    settings = {"fleet.count": 1, "fleet.max_step": 3, "trace.slot_seconds": 0.25}
    measured = simulated(street([[(3, 1)]] * 3, **settings), "dmcp", [(0, 0, 0)])[2]
    assert measured.slots["energy_joules"] == pytest.approx([0, watts(12) / 4, HOVER_WATTS / 4])


def test_a_cloudlet_lands_for_good_when_its_battery_is_empty():
    world = street([[(0, 1)]] * 5, **{"fleet.count": 1, "fleet.battery_joules": 2000})
    slots = simulated(world, "hover")[2].slots
    assert slots["energy_joules"] == pytest.approx([0, 1684.9, 315.1, 0, 0])
    assert slots["active"] == slots["served"] == [1, 1, 1, 0, 0]
