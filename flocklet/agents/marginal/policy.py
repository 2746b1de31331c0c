"""``marginal`` in the protocol."""

import numpy as np

from flocklet.agents.marginal.choice import Workspace, choose, reconsider
from flocklet.agents.marginal.memory import Memory, new_memory
from flocklet.agents.marginal.neighbours import MOST, NEIGHBOUR
from flocklet.agents.marginal.service import new_flows
from flocklet.agents.marginal.service_estimate import new_estimate
from flocklet.agents.marginal.sight import new_sight
from flocklet.agents.marginal.tuning import NEAREST, STICKY
from flocklet.agents.messages import Intents
from flocklet.agents.policy import DistributedPolicy
from flocklet.agents.views import Views
from flocklet.arrays import Floats, Ints
from flocklet.world.ragged import Ragged
from flocklet.world.randomness import Purpose, key
from flocklet.world.records import DEVICE, Records
from flocklet.world.rules import Rules
from flocklet.world.spatial_index import build_index


class Marginal(DistributedPolicy):
    """Go where this cloudlet adds most to what its neighbours already serve.

    It sends DMCP's two messages and nothing more. docs/marginal.md explains it.
    """

    def __init__(self, rules: Rules, members: Records) -> None:
        super().__init__(rules, members)
        self.memory: Memory = new_memory(members, rules.grid)
        self._expected = np.zeros((len(members), self.memory.maps.shape[2]), np.float32)
        # Members take their turns in spatial order, and their memories lie in the same order.
        self._memory_row = np.argsort(build_index(members).order)

    def decide(self, views: Views) -> tuple[Ints, Floats]:
        """Choose each member's cell."""
        self._views = views = views._replace(member_rows=self._memory_row[views.member_rows])
        cells, gain = np.empty((len(views.own), 3), np.int64), np.empty(len(views.own))
        self._work = self._new_workspace(views)
        count = choose(views, self.memory, self._work, cells, gain)
        landed = np.ones(len(self.memory.state), np.bool_)
        landed[views.member_rows] = False
        self.memory.state["last_followed"][landed] = 0
        self.memory = self.memory._replace(followed=self._work.followed[:count])
        return cells, gain

    def withdraw(self, views: Views, intents: Intents, heard: Ragged) -> Ints:
        """Stay if the move no longer pays once the neighbours that gain more have made theirs."""
        stays = np.zeros(len(views.own), np.bool_)
        reconsider(self._views, intents, heard, self.memory, self._work, stays)
        return np.flatnonzero(stays)

    def _new_workspace(self, views: Views) -> Workspace:
        rules, size, count = self.rules, self._expected.shape[1], len(views.own)
        devices, sensed, _ = views.reports
        # A member follows some of the devices that it senses, and some that only it has served.
        most_followed = int(sensed.sizes()[views.own].sum()) + len(devices) + 1
        return Workspace(
            corners=(rules.grid.low, rules.grid.high),
            random_key=key(rules.seed, Purpose.POLICY, views.slot),
            tuning=STICKY if rules.sticky else NEAREST,
            sight=new_sight(size, views),
            model=new_estimate(size),
            flows=new_flows(size),
            steps=np.empty((3, size), np.int32),
            adds=np.empty(size, np.float32),
            spares=np.zeros((2, size), np.float32),
            neighbours=np.empty(MOST, NEIGHBOUR),
            followed=np.empty(most_followed, DEVICE),
            expected=self._expected,
            demand=np.empty(count),
            move_cost=np.empty(count),
        )
