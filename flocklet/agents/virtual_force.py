"""Virtual forces: devices attract a cloudlet, and cloudlets that are too close repel it.

After Zou and Chakrabarty, "Sensor deployment and target localization based on virtual forces"
(2003). They cover an area from a centre. Here each cloudlet adds up its own forces, the attraction
is DMCP's pull, and the repulsion grows in proportion to the missing distance.
"""

import math
from typing import NamedTuple

import numpy as np

from flocklet.agents.force import pulls
from flocklet.agents.policy import DistributedPolicy
from flocklet.agents.views import Views
from flocklet.runtime.arrays import Floats, Ints
from flocklet.runtime.compiled import kernel
from flocklet.world.key_types import Amount
from flocklet.world.moves import straight_toward
from flocklet.world.records import cells_of, distance2


class Constants(NamedTuple):
    """The constants of ``virtual-force``."""

    reach: Amount = 1.25
    """In radii: how far devices attract."""
    spacing: Amount = 2.0
    """In radii: how far cloudlets repel."""
    repulsion: Amount = 0.5
    """The push for each cell that two cloudlets are too close."""


class VirtualForce(DistributedPolicy):
    """Follow the sum of the forces."""

    constants = Constants()

    def decide(self, views: Views) -> tuple[Ints, Floats]:
        """Go to the tip of the force."""
        members = views.cloudlets.take(views.own)
        targets = self.targets(views, cells_of(members))
        return straight_toward(members, targets, self.rules.grid), np.zeros(len(members))

    def targets(self, views: Views, cells: Ints) -> Floats:
        """Return the tips of the forces."""
        pull = pulls(views, self.constants.reach, True, False)
        force = pull[:, :3] / np.maximum(pull[:, 3:], 1)
        force += self.constants.repulsion * _pushes(views, self.constants.spacing)
        return np.asarray(cells_of(views.cloudlets.take(views.own)) + force)


@kernel
def _pushes(views: Views, spacing: float) -> Floats:
    pushes = np.zeros((len(views.own), 3))
    for member in range(len(views.own)):
        me = views.cloudlets[views.own[member]]
        for entry in range(views.heard.first[member], views.heard.last[member]):
            other = views.cloudlets[views.heard.items[entry]]
            gap = math.sqrt(distance2(me, other))
            share = max(spacing * (me.radius + other.radius) / 2 - gap, 0.0) / max(gap, 1.0)
            pushes[member, 0] += share * (me.x - other.x)
            pushes[member, 1] += share * (me.y - other.y)
            pushes[member, 2] += share * (me.z - other.z)
    return pushes
