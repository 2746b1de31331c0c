"""DMCP and D-KMeans, from chapter 7 of Bhatta's dissertation.

Both move a cloudlet toward the mean of the devices that it knows within θ times its radius. The
dissertation takes a device's exact coordinates there; these take its cell, like every other
distance in the model, which makes the sums exact.
"""

import numpy as np

from flocklet.agents.policy import DistributedPolicy
from flocklet.agents.views import Scratch, Views, gather_known
from flocklet.arrays import Floats, Ints
from flocklet.compiled import kernel
from flocklet.world.moves import step_along


class Dmcp(DistributedPolicy):
    """Algorithm 11: devices pull in proportion to their demand."""

    def decide(self, views: Views) -> tuple[Ints, Floats]:
        """Follow the force, cut to the largest step."""
        return _follow_pull(views, self.rules.theta, True, True, self.rules.safe)


class DKMeans(DistributedPolicy):
    """The same sequence with the unweighted 1-mean, and as published no limit on the step."""

    def decide(self, views: Views) -> tuple[Ints, Floats]:
        """Go to the mean."""
        return _follow_pull(views, self.rules.theta, False, self.rules.safe, self.rules.safe)


@kernel
def _follow_pull(
    views: Views, theta: float, by_demand: bool, limited: bool, safe: bool
) -> tuple[Ints, Floats]:
    cells = np.empty((len(views.own), 3), np.int64)
    count = len(views.reports.devices)
    scratch = Scratch(np.empty(count + 1, np.uint32), np.zeros(count, np.int32))
    for member in range(len(views.own)):
        me = views.cloudlets[views.own[member]]
        x = y = z = total = 0
        for known in range(gather_known(views, member, theta * me.radius, scratch)):
            device = views.reports.devices[scratch.rows[known]]
            weight = device.demand if by_demand else 1
            x += weight * (device.x - me.x)
            y += weight * (device.y - me.y)
            z += weight * (device.z - me.z)
            total += weight
        max_step = me.max_step if limited else np.inf
        x, y, z = step_along(float(x), float(y), float(z), float(total), max_step, safe)
        cells[member, 0], cells[member, 1], cells[member, 2] = me.x + x, me.y + y, me.z + z
    return cells, np.zeros(len(cells), np.float64)
