"""DMCP and D-KMeans, from chapter 7 of Bhatta's dissertation.

Both move a cloudlet toward the mean of the devices that it knows within θ times its radius. The
dissertation takes a device's exact coordinates there; these take its cell, like every other
distance in the model, which makes the sums exact.
"""

import numpy as np

from flocklet.agents.policy import DistributedPolicy
from flocklet.agents.views import Scratch, Views, gather_known
from flocklet.runtime.arrays import Floats, Ints
from flocklet.runtime.compiled import kernel
from flocklet.world.moves import follow_forces, tips
from flocklet.world.records import NOBODY


class Dmcp(DistributedPolicy):
    """Algorithm 11: devices pull in proportion to their demand."""

    by_demand, exclusive = True, False

    def decide(self, views: Views) -> tuple[Ints, Floats]:
        """Follow the pull."""
        theta, safe = self.rules.keys.swarm.theta, self.rules.safe
        return _follow_pulls(views, theta, self.by_demand, self.exclusive, safe)

    def targets(self, views: Views, cells: Ints) -> Floats:
        """Return the tips of the pulls."""
        forces = pulls(views, self.rules.keys.swarm.theta, self.by_demand, self.exclusive)
        return tips(views.cloudlets.take(views.own), forces)


class DKMeans(Dmcp):
    """The same sequence with the unweighted 1-mean."""

    by_demand = False


class DmcpExclusive(Dmcp):
    """Our reading, and not the text's: a device that another cloudlet served does not pull."""

    exclusive = True


@kernel
def _follow_pulls(
    views: Views, theta: float, by_demand: bool, exclusive: bool, safe: bool
) -> tuple[Ints, Floats]:
    """Return the cells, and no gains. As published, only D-KMeans is not cut to its step."""
    members = np.empty(len(views.own), views.cloudlets.dtype)
    for member in range(len(members)):
        members[member] = views.cloudlets[views.own[member]]
    forces = pulls(views, theta, by_demand, exclusive)
    return follow_forces(members, forces, safe or by_demand, safe), np.zeros(len(members))


@kernel
def pulls(views: Views, theta: float, by_demand: bool, exclusive: bool) -> Floats:
    """Return each member's weighted sum of displacements in x, y and z, and the sum of weights."""
    forces, count = np.empty((len(views.own), 4)), len(views.reports.devices)
    scratch = Scratch(np.empty(count + 1, np.uint32), np.zeros(count, np.int32))
    for member in range(len(views.own)):
        me = views.cloudlets[views.own[member]]
        x = y = z = total = 0
        for known in range(gather_known(views, member, theta * me.radius, scratch)):
            device = views.reports.devices[scratch.rows[known]]
            weight = device.demand if by_demand else 1
            if exclusive:
                weight *= (device.served_by == me.id) | (device.served_by == NOBODY)
            x += weight * (device.x - me.x)
            y += weight * (device.y - me.y)
            z += weight * (device.z - me.z)
            total += weight
        forces[member, 0], forces[member, 1], forces[member, 2], forces[member, 3] = x, y, z, total
    return forces
