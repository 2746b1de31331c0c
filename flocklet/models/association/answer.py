"""Holding a rule's answer to the pairs that it was offered, and to the capacities."""

import numpy as np

from flocklet.models.candidates import Candidates
from flocklet.runtime.arrays import Ints
from flocklet.world.records import NOBODY
from flocklet.world.slot import Association


def checked(answer: object, candidates: Candidates) -> tuple[Association, Ints]:
    """Return each device's cloudlet and each cloudlet's load, or raise an error."""
    chosen, devices, pairs = np.asarray(answer), candidates.now.devices, candidates.pairs
    if chosen.shape != devices.shape or (len(devices) and chosen.dtype.kind not in "iuf"):
        raise TypeError(
            f"it should return a cloudlet's number, or -1, for each of the {len(devices):,} "
            f"devices, and not an array of shape {chosen.shape} and type {chosen.dtype}"
        )
    served = np.zeros(len(devices), np.bool_)
    served[pairs.device[pairs.cloudlet == chosen[pairs.device]]] = True
    if len(wrong := np.flatnonzero(~served & (chosen != NOBODY))):
        row = wrong[0]
        raise ValueError(
            f"it gives device {devices['id'][row]} to cloudlet {chosen[row]:g}, which is not a "
            f"pair of the links. Its choices are {pairs.cloudlet[pairs.device == row].tolist()} "
            "and -1"
        )
    cloudlet, capacity = chosen.astype(np.int32), candidates.cloudlets["capacity"]
    load = np.bincount(cloudlet[served], devices["demand"][served], len(capacity)).astype(np.int64)
    if len(full := np.flatnonzero(load > capacity)):
        number = full[0]
        own = devices[cloudlet == number]
        extra = own["id"][(own["demand"].cumsum() > capacity[number]).argmax()]
        raise ValueError(
            f"device {extra} does not fit: it gives cloudlet {number} a load of {load[number]:,}, "
            f"and its capacity is {capacity[number]:,}"
        )
    return cloudlet, load
