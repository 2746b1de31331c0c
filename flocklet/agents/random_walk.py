"""A random walk, which shows what moving with no information gains."""

import numpy as np

from flocklet.agents.policy import DistributedPolicy
from flocklet.agents.views import Views
from flocklet.runtime.arrays import Floats, Ints
from flocklet.runtime.compiled import kernel
from flocklet.world.randomness import Purpose, integer, key
from flocklet.world.records import Records
from flocklet.world.steps import Steps, cell_after, list_steps, new_steps


class RandomWalk(DistributedPolicy):
    """Ask for any cell of the grid within a step, its own included, with equal chance."""

    def decide(self, views: Views) -> tuple[Ints, Floats]:
        """Draw a cell for each member."""
        steps = new_steps(views.cloudlets, self.rules.grid)
        random_key = key(self.rules.seed, Purpose.POLICY, views.slot)
        return _draw(views.cloudlets.take(views.own), steps, random_key), np.zeros(len(views.own))


@kernel
def _draw(members: Records, steps: Steps, random_key: int) -> Ints:
    cells = np.empty((len(members), 3), np.int64)
    for row in range(len(members)):
        me = members[row]
        step = integer(random_key, me.id, 0, list_steps(steps, me) - 1)
        cells[row, 0], cells[row, 1], cells[row, 2] = cell_after(steps, step, me)
    return cells
