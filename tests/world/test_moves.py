from itertools import product
from random import Random

import numpy as np
import pytest

from flocklet.coordinator.resolve import resolve_centrally
from flocklet.runtime.compiled import kernel
from flocklet.world import moves
from tests.reference.bridge import cells, cloudlet_records, grid_to, rules_on
from tests.reference.rules import Cloudlet, box, follow, near, settle_centrally
from tests.reference.worlds import random_scene

step_along = kernel(moves.step_along)


@pytest.mark.parametrize(
    ("force", "max_step", "safe", "move"),
    [
        pytest.param((30, 40, 0, 1), 5, True, (3, 4, 0), id="cut to the step"),
        pytest.param((1, -1, 1, 2), 3, True, (0, 0, 0), id="a tie stays put"),
        pytest.param((3, 0, -3, 2), 3, True, (1, 0, -1), id="a tie takes the shorter move"),
        pytest.param((9, 9, 0, 1), 1, False, (1, 1, 0), id="as published, rounding overshoots"),
        pytest.param((9, 9, 0, 1), 1, True, (0, 1, 0), id="then the least change in x"),
        pytest.param((9, 0, 0, 1), 0.9, True, (0, 0, 0), id="a step shorter than a cell"),
        pytest.param((0, 0, 0, 0), 3, True, (0, 0, 0), id="no weight"),
    ],
)
def test_steps_on_hand_worked_cases(force, max_step, safe, move):
    assert step_along(*map(float, force), float(max_step), safe) == move


@pytest.mark.parametrize("max_step", [0, 1, 1.5, 2, 2.3, 2.5, 3, 3.7])
def test_a_step_goes_to_the_allowed_cell_closest_to_the_tip(max_step):
    around, random = box((-4, -4, -4), (4, 4, 4)), Random(0)
    allowed = [cell for cell in around if near(cell, (0, 0, 0), max_step)]
    forces = [(*force, 1) for force in product([0, -1, 2, 5], repeat=3)]
    forces += [(*random.choices(range(-9, 10), k=3), random.randint(1, 4)) for _ in range(100)]
    for *force, weight in forces:
        pull = [part / weight for part in force]
        for safe, grid in ((True, allowed), (False, around)):
            move = step_along(*map(float, force), float(weight), float(max_step), safe)
            assert move == follow((0, 0, 0), pull, grid, max_step), (force, weight, safe)


def settled(starts, wishes, landed=(), safe=True):
    fleet = [
        Cloudlet(n, (x, 0, 0), max_step=2, active=n not in landed) for n, x in enumerate(starts)
    ]
    wanted, rules = np.outer(wishes, [1, 0, 0]), rules_on(grid_to((9, 0, 0)), safe=safe)
    return resolve_centrally(cloudlet_records(fleet), wanted, rules)[:, 0].tolist()


@pytest.mark.parametrize(
    ("starts", "wishes", "landed", "ends"),
    [
        pytest.param([0, 2], [1, 1], [], [0, 1], id="the higher number wins"),
        pytest.param([0, 1], [0, 0], [], [0, 1], id="one that stays keeps its cell"),
        pytest.param([0, 1], [1, 0], [], [1, 0], id="a swap"),
        pytest.param([0, 1, 2], [1, 2, 3], [], [1, 2, 3], id="a train"),
        pytest.param([2, 1, 0, 4], [3, 2, 1, 3], [], [2, 1, 0, 3], id="a loser turns back a train"),
        pytest.param([1, 0], [3, 1], [0], [1, 0], id="a landed cloudlet keeps its cell"),
        pytest.param([1, 5], [-7, 99], [], [0, 7], id="the grid and the step"),
    ],
)
def test_the_coordinator_on_hand_worked_cases(starts, wishes, landed, ends):
    assert settled(starts, wishes, landed) == ends


def test_as_published_the_coordinator_handles_no_conflict():
    assert settled([0, 9, 3], [5, 5, 5], landed=[2], safe=False) == [5, 5, 3]


@pytest.mark.parametrize("high", [(3, 3, 0), (2, 2, 1), (15, 0, 0)])
def test_the_coordinator_agrees_with_the_reference_on_crowded_grids(high):
    grid = box((0, 0, 0), high)
    for seed in range(150):
        fleet, random = random_scene(seed, high, 2 + seed % 15)[0], Random(seed)
        wanted = [random.choice([c for c in grid if near(c, f.cell, f.max_step)]) for f in fleet]
        got = cells(
            resolve_centrally(cloudlet_records(fleet), np.array(wanted), rules_on(grid_to(high)))
        )
        assert got == settle_centrally(fleet, wanted)
        assert len(set(got)) == len(fleet)
