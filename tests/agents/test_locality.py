"""A cloudlet decides from its own view, whichever squad holds it and whatever lies beyond."""

from copy import deepcopy
from dataclasses import replace
from random import Random

import pytest

from flocklet import load_scenario
from flocklet.agents.squad import Squad
from flocklet.engines.local import LocalEngine
from flocklet.simulation.case import prepare
from flocklet.simulation.policies import find_policy
from flocklet.simulation.world import draw_world
from flocklet.world.spatial_index import build_index
from tests.agents.swarms import SWARMS
from tests.reference.bridge import (
    arrivals,
    cells,
    cloudlet_records,
    device_records,
    grid_to,
    rules_on,
    simulated,
)
from tests.reference.rules import Device, associate, box, linked, near
from tests.reference.slots import known_to
from tests.reference.worlds import random_scene, random_world


class Swarm:
    """A squad that has played two slots, so that it has memories and notes."""

    def __init__(self, policy, rules, fleet, devices):
        self._squad = Squad(find_policy(policy).make, rules, cloudlet_records(fleet))
        self.fleet, self._served = fleet, associate(devices, fleet)
        for slot in (1, 2):
            moved = cells(self._advance(self._squad, slot, self.fleet, devices).cells)
            self.fleet = [replace(each, cell=moved[each.id]) for each in fleet]
            self._served = associate(devices, self.fleet)

    def _advance(self, squad, slot, fleet, devices):
        index = build_index(device_records(devices, self._served))
        return squad.advance(slot, build_index(cloudlet_records(fleet)), index)

    def wishes(self, fleet, devices):
        """What each cloudlet would ask for in slot 3, and at what worth, before any conflict."""
        squad, asked = deepcopy(self._squad), {}
        decide = squad.policy.decide

        def noting(views):
            wanted, worth = decide(views)
            ids = views.cloudlets["id"][views.own].tolist()
            asked.update(zip(ids, zip(cells(wanted), worth.tolist(), strict=True), strict=True))
            return wanted, worth

        squad.policy.decide = noting
        self._advance(squad, 3, fleet, devices)
        return asked


def with_the_unseen_changed(me, fleet, devices, heard, grid, random):
    """Redraw every device that `me` does not know of, and every cloudlet that it did not hear."""
    sensors = [other for other in fleet if other is me or heard(other, me)]
    dark = [cell for cell in grid if not any(near(cell, s.cell, s.radius) for s in sensors)]
    known = known_to(me, fleet, devices, heard)
    spare = sorted(set(range(2 * len(devices))) - {device.id for device in known})
    strangers = [Device(n, random.choice(dark), random.randint(0, 50)) for n in spare if dark]
    free = sorted(set(grid) - {other.cell for other in fleet})
    random.shuffle(free)

    def is_rival(other):
        return near(other.cell, me.cell, other.max_step + me.max_step)

    def changed(other):
        if other in sensors:
            return other
        other = replace(other, capacity=random.randint(1, 99), radius=other.radius / 2)
        moved = replace(other, cell=free.pop(), active=random.random() < 0.7)
        return other if is_rival(other) or is_rival(moved) or heard(moved, me) else moved

    return list(map(changed, fleet)), sorted(known + strangers, key=lambda device: device.id)


@pytest.mark.parametrize("policy", SWARMS)
@pytest.mark.parametrize("chance", [1.0, 0.5])
def test_a_decision_ignores_all_that_is_outside_the_view(policy, chance):
    others_changed = 0
    for seed in range(12):
        high, random = [(13, 13, 0), (7, 7, 2)][seed % 2], Random(seed)
        rules = rules_on(grid_to(high), seed, theta=3.0, arrival_chance=chance)
        swarm, arrives = Swarm(policy, rules, *random_scene(seed, high, 12, 70)), arrivals(rules)
        fleet, devices = swarm.fleet, random_scene(seed + 100, high, 0, 70)[1]

        def heard(one, other, arrives=arrives):
            return linked(one, other) and arrives(3, "report", one.id, other.id)

        asked = swarm.wishes(fleet, devices)
        for me in random.sample([each for each in fleet if each.active], 3):
            scene = with_the_unseen_changed(me, fleet, devices, heard, box((0, 0, 0), high), random)
            again = swarm.wishes(*scene)
            assert again[me.id] == asked[me.id], (seed, me)
            others_changed += again != asked
    assert others_changed > 27


def assert_squads_change_nothing(world, policy, squads):
    # Passed off as a built-in one, a user's policy is split over threads too.
    policy = replace(find_policy(policy), builtin="dmcp")
    history, _, measured = simulated(world, policy)
    for count in squads:
        split, _, split_measured = simulated(
            world, policy, engine=LocalEngine(count, least_squad=1)
        )
        assert split == history, (world.rules.seed, count)
        assert repr(split_measured.slots) == repr(measured.slots)


@pytest.mark.parametrize("policy", SWARMS)
def test_squads_of_any_size_give_the_tables_of_one(policy):
    for seed in range(12):
        world = random_world(2000 + seed, **{"radio.loss": [0, 0.3, 0.8][seed % 3]})
        assert_squads_change_nothing(world, policy, [2, 3, len(world.fleet)])


@pytest.mark.parametrize("policy", SWARMS)
def test_a_large_lossy_swarm_gives_the_same_tables_in_squads(policy):
    sizes = {"trace.devices": 1500, "trace.slots": 6, "fleet.count": 75, "fleet.radius": [2, 4]}
    hazards = {"radio.loss": 0.3, "faults.cloudlet_failure": 0.05}
    world = draw_world(prepare(load_scenario("s3-3d", sizes | hazards), 0), 0)
    assert_squads_change_nothing(world, policy, [2, 7])
