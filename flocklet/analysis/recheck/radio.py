"""The radio traffic of a slot, and the network that the fleet forms."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from flocklet.analysis.recheck.geometry import close_pairs
from flocklet.analysis.recheck.settings import RunSettings
from flocklet.analysis.recheck.slot_reader import Crowd, Fleet
from flocklet.runtime.arrays import Ints

_REPORT_BYTES, _BYTES_PER_DEVICE, _INTENT_BYTES = 28, 24, 24


def traffic(
    slot: int, settings: RunSettings, before: Fleet, fleet: Fleet, crowd: Crowd
) -> dict[str, float]:
    """Count the messages, which are sent before the fleet moves, and their bytes without notes."""
    fleet = replace(fleet, active=fleet.in_service | fleet.giving_way)
    if settings.has_no_orders(slot) or not fleet.active.any():
        return {"messages": 0, "message_bytes": 0}
    if settings.kind == "distributed":
        listeners, sensed = np.zeros((2, len(fleet.ids)), np.int64)
        for sender, _ in _links(before.cells, fleet):
            listeners += np.bincount(sender, minlength=len(listeners))
        for _, sensor, squared in close_pairs(crowd.cells, before.cells, fleet.radius.max()):
            sensed += np.bincount(
                sensor[squared <= fleet.radius[sensor] ** 2], minlength=len(sensed)
            )
        links, devices = int(listeners.sum()), int(listeners @ sensed)
    else:
        links, devices = int(fleet.active.sum()), len(crowd.ids)
    size = links * (_REPORT_BYTES + _INTENT_BYTES) + devices * _BYTES_PER_DEVICE
    return {"messages": 2 * links, "message_bytes": size}


def network(fleet: Fleet) -> dict[str, float]:
    """Count the components among the cloudlets in the air, and the largest one's share."""
    count = len(fleet.ids)
    component = np.arange(count)
    for one, other in _links(fleet.cells, fleet):
        edges = coo_array((np.ones(len(one)), (component[one], component[other])), (count, count))
        component = connected_components(edges, directed=False)[1][component]
    sizes = np.unique(component[fleet.active], return_counts=True)[1]
    share = float(sizes.max() / sizes.sum()) if len(sizes) else math.nan
    return {"components": len(sizes), "connectivity": share}


def _links(cells: Ints, fleet: Fleet) -> Iterator[tuple[Ints, Ints]]:
    """Yield the two ends of every link, once in each direction, were the fleet at `cells`."""
    for one, other, squared in close_pairs(cells, cells, 2 * fleet.radio_range.max()):
        linked = squared <= (fleet.radio_range[one] + fleet.radio_range[other]) ** 2
        linked &= fleet.active[one] & fleet.active[other] & (one != other)
        yield one[linked], other[linked]
