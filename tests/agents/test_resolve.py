from dataclasses import replace
from functools import partial
from random import Random

import pytest

from flocklet.agents.squad import Squad
from flocklet.simulation.user_policy import make_distributed
from flocklet.world.spatial_index import build_index
from tests.reference import rules
from tests.reference.bridge import (
    arrivals,
    cells,
    cloudlet_records,
    device_records,
    grid_to,
    rules_on,
)
from tests.reference.rules import Cloudlet, box, near
from tests.reference.worlds import random_scene


def one_slot(fleet, wanted, high=(19, 0, 0), **settings):
    records = cloudlet_records(fleet)
    make = partial(make_distributed, "obedient", lambda: lambda view: wanted[view.id])
    squad = Squad(make, rules_on(grid_to(high), **settings), records)
    return cells(squad.advance(1, build_index(records), build_index(device_records([]))).cells)


def resolved(starts, wishes, changes=None, **settings):
    """Cloudlets on a line, with a step of 2 and a radio range of 2, go for the wished x."""
    fleet = [Cloudlet(n, (x, 0, 0), max_step=2, radio_range=2) for n, x in enumerate(starts)]
    fleet = [replace(each, **(changes or {}).get(each.id, {})) for each in fleet]
    return [x for x, _, _ in one_slot(fleet, [(x, 0, 0) for x in wishes], **settings)]


def test_algorithm_12_leaves_a_loser_in_a_cell_that_a_third_enters():
    starts, wishes = [2, 4, 1], [3, 3, 2]
    assert resolved(starts, wishes, safe=False) == [2, 3, 2]
    assert resolved(starts, wishes) == [2, 3, 1]


def test_algorithm_12_lets_two_out_of_radio_range_claim_one_cell():
    quiet = {0: {"radio_range": 1}, 1: {"radio_range": 1}}
    assert resolved([0, 4], [2, 2], quiet, safe=False) == [2, 2]
    assert resolved([0, 4], [2, 2], quiet) == [0, 2]


def test_algorithm_12_swaps_a_loser_further_than_its_step():
    slow = {0: {"max_step": 1}}
    assert resolved([0, 2], [0, 0], slow, safe=False) == [2, 0]
    assert resolved([0, 2], [0, 0], slow) == [0, 2]


def test_silence_from_a_higher_cloudlet_that_could_come_means_stay():
    assert resolved([0, 4], [2, 6]) == [2, 6]
    assert resolved([0, 4], [2, 6], arrival_chance=0.0) == [0, 6]
    assert resolved([0, 5], [2, 6], arrival_chance=0.0) == [2, 6]


def test_nobody_enters_a_cell_that_is_being_left():
    assert resolved([1, 0], [3, 1]) == [3, 0]


def test_a_landed_cloudlet_keeps_its_cell_and_holds_up_nobody_else():
    assert resolved([0, 4, 2], [2, 3, 5], {2: {"active": False}}) == [0, 3, 2]


@pytest.mark.parametrize("safe", [True, False])
@pytest.mark.parametrize("chance", [1.0, 0.6, 0.0])
def test_any_wishes_are_resolved_as_in_the_reference(safe, chance):
    for seed in range(60):
        random = Random(seed)
        high = random.choice([(4, 4, 0), (2, 2, 2), (19, 0, 0)])
        fleet, grid = random_scene(seed, high, random.randint(2, 16))[0], box((0, 0, 0), high)
        wanted = [random.choice([c for c in grid if near(c, f.cell, f.max_step)]) for f in fleet]
        settings = {"seed": seed, "safe": safe, "arrival_chance": chance}
        arrives = arrivals(rules_on(grid_to(high), **settings))

        def heard(one, other, arrives=arrives):
            return rules.linked(one, other) and arrives(1, "intent", one.id, other.id)

        resolve = rules.resolve_safely if safe else rules.resolve_as_published
        assert one_slot(fleet, wanted, high, **settings) == resolve(fleet, wanted, heard)
