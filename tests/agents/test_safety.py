from dataclasses import replace
from itertools import pairwise

import pytest

from flocklet import central
from tests.agents.swarms import SWARMS
from tests.reference.bridge import simulated
from tests.reference.metrics import loads
from tests.reference.rules import box, near
from tests.reference.worlds import random_world


@central
def scatter(view):
    return [cloudlet.cell + view.rng.integers(-4, 5, 3) for cloudlet in view.cloudlets]


def assert_safe(history, grid):
    for before, slot in pairwise([history[0], *history]):
        held = {cloudlet.cell for cloudlet in slot.cloudlets}
        assert len(held) == len(slot.cloudlets)
        assert held <= grid
        for old, new, load in zip(before.cloudlets, slot.cloudlets, loads(slot), strict=True):
            assert near(old.cell, new.cell, new.max_step if new.active else 0)
            assert load <= new.capacity
        for device in slot.devices:
            if (number := slot.served[device.id]) != -1:
                server = slot.cloudlets[number]
                assert server.active
                assert near(device.cell, server.cell, server.radius)


@pytest.mark.parametrize("policy", [*SWARMS, "pmcp", "lookahead", "kmeans", "greedy", scatter])
def test_range_capacity_step_and_one_cloudlet_a_cell_hold_at_any_loss(policy):
    distance = 0
    for seed in range(105):
        settings = {"swarm.rules": "safe", "radio.loss": seed % 21 / 20}
        world = random_world(1000 + seed, **settings)
        history, _, measured = simulated(world, policy)
        assert_safe(history, set(box(world.rules.grid.low, world.rules.grid.high)))
        assert measured.metrics["collisions"] == measured.metrics["overspeed_moves"] == 0
        distance += measured.metrics["distance"]
    assert distance > 200


def test_with_one_seed_all_policies_meet_the_same_crowd_demands_fleet_and_faults():
    def met(policy, seed):
        world = random_world(seed, **{"faults.cloudlet_failure": 0.3, "fleet.battery_joules": None})
        return [
            (slot.devices, [replace(cloudlet, cell=None) for cloudlet in slot.cloudlets])
            for slot in simulated(world, policy)[0]
        ]

    for seed in range(5):
        expected = met("hover", seed)
        assert all(met(policy, seed) == expected for policy in [*SWARMS, "pmcp", scatter])
