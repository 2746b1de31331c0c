"""Holding a rule's answer to the pairs that it was offered, and to the capacities."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from flocklet.models.candidates import Candidates
from flocklet.runtime.arrays import Bools, Ints
from flocklet.runtime.compiled import kernel
from flocklet.world.records import NOBODY, Records
from flocklet.world.slot import Associated, Association


def checked(answer: object, candidates: Candidates) -> Associated:
    """Return the outcome of a user's rule, or raise an error."""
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
    outcome, capacity = outcome_of(chosen, candidates), candidates.cloudlets["capacity"]
    cloudlet, load, _ = outcome
    if len(full := np.flatnonzero(load > capacity)):
        number = full[0]
        own = devices[cloudlet == number]
        extra = own["id"][(own["demand"].cumsum() > capacity[number]).argmax()]
        raise ValueError(
            f"device {extra} does not fit: it gives cloudlet {number} a load of {load[number]:,}, "
            f"and its capacity is {capacity[number]:,}"
        )
    return outcome


def outcome_of(chosen: NDArray[Any], candidates: Candidates) -> Associated:
    """Add up the loads of an answer that uses only pairs that it was offered."""
    cloudlet, load = chosen.astype(np.int32), np.zeros(len(candidates.cloudlets), np.int64)
    can_connect = np.zeros(len(cloudlet), np.bool_)
    _fill(candidates.now.devices, cloudlet, candidates.pairs.device, load, can_connect)
    return Associated(cloudlet, load, can_connect)


@kernel
def _fill(
    devices: Records, chosen: Association, paired: Ints, load: Ints, can_connect: Bools
) -> None:
    for row in range(len(devices)):
        load[chosen[row]] += devices[row].demand * (chosen[row] != NOBODY)
    for pair in range(len(paired)):
        can_connect[np.uint64(paired[pair])] = True
