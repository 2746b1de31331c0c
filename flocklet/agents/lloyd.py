"""Lloyd's rule with a limited range, the usual baseline of coverage control.

After Cortés, Martínez and Bullo, "Spatially-distributed coverage optimization and control with
limited-range interactions" (2005). Their density is here the demand of the devices.
"""

import numpy as np

from flocklet.agents.policy import DistributedPolicy
from flocklet.agents.views import Views
from flocklet.runtime.arrays import Floats, Ints
from flocklet.runtime.compiled import kernel
from flocklet.world.moves import follow_forces, tips
from flocklet.world.records import distance2


class Lloyd(DistributedPolicy):
    """Go to the centroid of the sensed devices that no heard neighbour is closer to."""

    def decide(self, views: Views) -> tuple[Ints, Floats]:
        """Head for the centroid."""
        members = views.cloudlets.take(views.own)
        return follow_forces(members, _to_centroids(views), True, True), np.zeros(len(members))

    def targets(self, views: Views, cells: Ints) -> Floats:
        """Return the centroids."""
        return tips(views.cloudlets.take(views.own), _to_centroids(views))


@kernel
def _to_centroids(views: Views) -> Floats:
    forces, (devices, sensed, _) = np.zeros((len(views.own), 4)), views.reports
    for member in range(len(views.own)):
        row = views.own[member]
        me = views.cloudlets[row]
        for item in range(sensed.first[row], sensed.last[row]):
            device = devices[sensed.items[item]]
            weight, gap = np.int64(device.demand), distance2(device, me)
            for entry in range(views.heard.first[member], views.heard.last[member]):
                weight *= gap <= distance2(device, views.cloudlets[views.heard.items[entry]])
            forces[member, 0] += weight * (device.x - me.x)
            forces[member, 1] += weight * (device.y - me.y)
            forces[member, 2] += weight * (device.z - me.z)
            forces[member, 3] += weight
    return forces
