from collections import Counter
from dataclasses import replace

import pytest
from scipy.stats import chisquare

from flocklet.simulation.deployment.basic import centre_of_gravity, spread
from tests.reference.bridge import (
    cells,
    cloudlet_records,
    device_records,
    grid_to,
    rules_on,
    simulated,
)
from tests.reference.rules import Cloudlet, Device, box, near
from tests.reference.worlds import random_scene, random_world


def deployed(start, fleet, devices, high, seed=0):
    rules = rules_on(grid_to(high), seed)
    return cells(start(device_records(devices), cloudlet_records(fleet), rules).cells)


def some_order_obeys_spread(waiting, open_spots, free_spots):
    """Search for turns in which each cloudlet took the best kind of cell that was left."""
    return not waiting or any(
        some_order_obeys_spread(
            [other for other in waiting if other is not me],
            {spot for spot in open_spots if not near(spot, me.cell, me.radius)},
            free_spots - {me.cell},
        )
        for me in waiting
        if me.cell in (open_spots or free_spots or {me.cell})
    )


@pytest.mark.parametrize("high", [(9, 9, 0), (3, 3, 2), (2, 1, 0), (200, 0, 0)])
def test_spread_prefers_devices_out_of_range_then_any_device_then_any_cell(high):
    for seed in range(60):
        fleet, devices = random_scene(seed, high, 1 + seed % 6, seed % 11)
        start = deployed(spread, fleet, devices, high, seed)
        placed = [replace(each, cell=cell) for each, cell in zip(fleet, start, strict=True)]
        spots = {device.cell for device in devices}
        assert some_order_obeys_spread(placed, spots, spots), seed


def test_spread_favours_no_cell_and_no_cloudlet():
    fleet = [Cloudlet(number, (0, 0, 0), radius=0) for number in range(2)]
    devices = [Device(number, (x, 0, 0), 1 + x) for number, x in enumerate([0, 0, 0, 4, 9])]
    starts = Counter(tuple(deployed(spread, fleet, devices, (9, 0, 0), n)) for n in range(600))
    assert len(starts) == 6
    assert chisquare(list(starts.values())).pvalue > 1e-4


@pytest.mark.parametrize("start", [spread, centre_of_gravity])
@pytest.mark.parametrize("devices", [0, 1, 40])
@pytest.mark.parametrize("high", [(0, 0, 0), (3, 2, 1), (20, 0, 0)])
def test_a_fleet_as_large_as_the_grid_fills_it(start, devices, high):
    grid = box((0, 0, 0), high)
    assert sorted(deployed(start, *random_scene(0, high, len(grid), devices), high)) == grid


@pytest.mark.parametrize(
    ("policy", "start"),
    [
        ("dmcp", spread),
        ("dkmeans", spread),
        ("pmcp", centre_of_gravity),
        ("hover", centre_of_gravity),
    ],
)
def test_each_policy_has_the_dissertations_start(policy, start):
    for world in map(random_world, range(5)):
        expected = start(next(world.devices())[1], world.fleet, world.rules).cells
        assert [each.cell for each in simulated(world, policy)[0][0].cloudlets] == cells(expected)
