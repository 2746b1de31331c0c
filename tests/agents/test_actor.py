from types import SimpleNamespace

import cloudpickle
import msgpack
import numpy as np

from flocklet.agents.actor import ActorSetup, CloudletActor
from flocklet.agents.force import Dmcp
from flocklet.world.grid import Grid
from flocklet.world.records import CLOUDLET
from tests.reference.bridge import rules_on


def test_a_slot_that_is_called_off_raises_no_error_for_ray_to_print():
    rules = rules_on(Grid((0.0, 0.0, 0.0), 1.0, (0, 0, 0), (3, 0, 0)))
    fleet = np.array([(number, number, 0, 0, 1, True, 1, 1, 1) for number in (0, 1)], CLOUDLET)
    setup = ActorSetup(cloudpickle.dumps(Dmcp), lambda: None, rules, fleet[:1], 0, np.arange(2))
    actor = CloudletActor()
    lost = SimpleNamespace(deliver=SimpleNamespace(remote=lambda _: actor.leave()))
    actor.join(1, setup, [actor, lost], None)
    assert actor.advance(msgpack.packb([1, fleet.tobytes()]), b"") == (b"", b"")
