from dataclasses import replace

import numpy as np
import pytest

import flocklet
from tests.reference.bridge import simulated
from tests.reference.worlds import random_world, street

FLEET = {"fleet.count": 2, "fleet.radius": 2, "fleet.max_step": 2}


def history(crowd, starts, **settings):
    world = street(crowd, length=40, **FLEET | {"fleet.count": len(starts)} | settings)
    slots, _, measured = simulated(world, "lookahead", [(x, 0, 0) for x in starts])
    return [[each.cell[0] for each in slot.cloudlets] for slot in slots], measured.slots["served"]


def test_a_spare_cloudlet_crosses_the_map_at_full_speed_and_the_needed_one_stays():
    places, served = history([[(2, 1)] * 8 + [(20, 1)] * 8] * 10, [2, 3])
    assert min(served) == 8
    assert served[7:] == [8, 16, 16]
    assert max(places[4]) == 11


def test_it_does_not_leave_many_for_few():
    assert history([[(2, 1)] * 8 + [(20, 1)] * 3] * 10, [2])[1] == [8] * 10


def test_it_flies_ahead_of_a_group_that_is_faster_than_itself():
    crowd = [[(10 + 2 * slot, 1)] * 8 for slot in range(6)]
    assert history(crowd, [12], **{"fleet.max_step": 1})[1][:5] == [8] * 5


def test_a_full_cloudlet_gets_help():
    assert history([[(5, 1)] * 20] * 6, [5, 14], **{"fleet.capacity": 10})[1][-1] == 20


@pytest.mark.parametrize("seed", range(10))
def test_another_future_changes_nothing_before_it(seed):
    world = random_world(seed)
    other = replace(world, crowd=[*world.crowd[:4], *world.crowd[:2]])
    assert simulated(world, "lookahead")[0][:4] == simulated(other, "lookahead")[0][:4]


@pytest.mark.parametrize("scenario", ["streets-r1", "groups-cycling", "gatherings"])
def test_it_covers_more_than_pmcp(scenario):
    ours, pmcp = (
        np.mean([flocklet.simulate(scenario, name, seed=s).summary["coverage"] for s in range(3)])
        for name in ("lookahead", "pmcp")
    )
    assert ours > pmcp
