import numpy as np
import pytest

from flocklet.agents.force import Dmcp
from flocklet.simulation.measurements import measured_by
from flocklet.simulation.stepper import Stepper
from flocklet.world.records import cells_of
from flocklet.world.slot import Moves
from tests.reference.bridge import cells, simulated
from tests.reference.worlds import random_start, random_world, street


def stepped(world, decide):
    stepper = Stepper(world, np.array(random_start(world)))
    history = [cells(stepper.slot.cloudlets)]
    while not stepper.done:
        history.append(cells(stepper.step(stepper.resolve(decide(stepper.views()))).cloudlets))
    return history, stepper


@pytest.mark.parametrize("seed", range(20))
def test_decisions_made_from_its_views_give_the_run_of_that_policy(seed):
    world = random_world(seed, **{"swarm.rules": "safe"})
    policy = Dmcp(world.rules, world.fleet)
    history, stepper = stepped(world, lambda views: policy.decide(views)[0])
    slots, _, measured = simulated(world, "dmcp", random_start(world))
    assert history == [[cloudlet.cell for cloudlet in slot.cloudlets] for slot in slots]
    assert repr(measured_by(stepper)[1]) == repr(measured.slots)


@pytest.mark.parametrize("seed", range(5))
def test_staying_put_serves_what_hover_serves(seed):
    world = random_world(seed)
    _, stepper = stepped(world, lambda views: cells_of(views.cloudlets[views.own]))
    hovered = simulated(world, "hover", random_start(world))[2]
    assert stepper.table["served"] == hovered.slots["served"]


def test_looking_twice_does_not_move_the_crowd_and_the_end_is_an_error():
    stepper = Stepper(street([[(x, 1)] for x in (0, 5)], **{"fleet.count": 1}), np.zeros((1, 3)))
    assert [stepper.snapshot().devices["x"].tolist() for _ in range(2)] == [[5], [5]]
    assert stepper.step(Moves(np.array([[2, 0, 0]]))).cloudlet.tolist() == [0]
    assert stepper.slot.devices["served_by"].tolist() == [0]
    with pytest.raises(RuntimeError, match="every slot"):
        stepper.step(Moves(np.array([[2, 0, 0]])))
