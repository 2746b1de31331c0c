from collections import Counter

import numpy as np
import pytest

from flocklet.agents.squad import Squad
from flocklet.simulation.policies import find_policy
from flocklet.world.moves import step_toward
from flocklet.world.spatial_index import build_index
from tests.reference import baselines
from tests.reference.bridge import (
    arrivals,
    cells,
    cloudlet_records,
    device_records,
    grid_to,
    rules_on,
)
from tests.reference.rules import Cloudlet, associate, box, linked, near
from tests.reference.slots import known_to
from tests.reference.worlds import random_scene


def wanted_by(policy, rules, fleet, devices, served, slot=1):
    records = cloudlet_records(fleet)
    squad = Squad(find_policy(policy).make, rules, records)
    views = squad.observe(slot, build_index(records), build_index(device_records(devices, served)))
    numbers = views.cloudlets["id"][views.own].tolist()
    return dict(zip(numbers, cells(squad.policy.decide(views)[0]), strict=True))


def decisions(policy):
    """Yield each cloudlet's knowledge and its wanted cell, in random worlds with lossy radios."""
    for seed in range(60):
        high = [(11, 11, 0), (6, 6, 3)][seed % 2]
        rules = rules_on(grid_to(high), seed, arrival_chance=[1.0, 0.6, 1.0][seed % 3])
        fleet, devices = random_scene(seed, high, 9, 80)
        served, arrives = associate(devices, random_scene(seed + 1, high, 9)[0]), arrivals(rules)

        def heard(one, other, arrives=arrives):
            return linked(one, other) and arrives(1, "report", one.id, other.id)

        for number, cell in wanted_by(policy, rules, fleet, devices, served).items():
            me = fleet[number]
            neighbours = [other for other in fleet if heard(other, me)]
            yield me, known_to(me, fleet, devices, heard), neighbours, served, rules.grid, cell


@pytest.mark.parametrize(
    ("policy", "reference"),
    [("lloyd", baselines.lloyd), ("dmcp-exclusive", baselines.dmcp_exclusive)],
)
def test_a_decision_is_that_of_the_reference(policy, reference):
    moves = 0
    for me, known, neighbours, served, grid, cell in decisions(policy):
        assert cell == reference(me, known, neighbours, served, box(grid.low, grid.high))
        moves += cell != me.cell
    assert moves > 50


def test_virtual_force_heads_for_the_tip_of_the_references_force():
    moves = 0
    for me, known, neighbours, _, grid, cell in decisions("virtual-force"):
        tip = np.array(baselines.virtual_force_tip(me, known, neighbours))
        # Sums in another order may fall on the other side of an exact tie.
        nudged = (tip + 1e-9 * np.array(sign) for sign in box((-1, -1, -1), (1, 1, 1)))
        assert any(
            cell == step_toward(me.cell, me.max_step, each, rules_on(grid)) for each in nudged
        )
        moves += cell != me.cell
    assert moves > 50


def test_random_draws_each_allowed_cell_equally_often():
    me, rules = Cloudlet(0, (1, 0, 0), max_step=2), rules_on(grid_to((5, 5, 0)))
    allowed = [cell for cell in box((0, 0, 0), (5, 5, 0)) if near(cell, me.cell, 2)]
    drawn = Counter(wanted_by("random", rules, [me], [], {}, slot)[0] for slot in range(4000))
    assert drawn == pytest.approx(dict.fromkeys(allowed, 4000 / len(allowed)), rel=0.15)
