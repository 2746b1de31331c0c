"""The compiled steps of the iterated local search. An overload is allowed, at a penalty.

Each cloudlet has a dummy device, with no demand or latency, so that a move is a swap with a dummy.
The dummies follow the real devices in every array. Functions take few arrays and no tuples of them,
as the time to compile grows with their number.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from flocklet.runtime.arrays import Floats
from flocklet.runtime.compiled import inner_kernel, kernel

Records = NDArray[Any]

DEVICE = np.dtype([(name, "i8") for name in ("cloudlet", "kept", "best", "member")])
"""Its cloudlet in the trial, in the kept plan and in the best one. ``member`` is working space: the
first rows list the devices of the cloudlet that is being examined."""
CLOUDLET = np.dtype(
    [(name, "i8") for name in ("point", "kept", "best", "fixed", "changed")] + [("penalty", "f8")]
)
"""Its point likewise, whether it may not move, whether to examine it, and its overload penalty."""
EPSILON, ALMOST = 1e-7, 1 - 1e-9
"""Margins against rounding, without which a descent might never end."""


@inner_kernel
def _penalty(amounts: Floats, room: int, entering: int, leaving: int, weight: float) -> float:
    """Return a cloudlet's penalty after a swap. The three indices are rows of `amounts`."""
    total = 0.0
    for resource in range(amounts.shape[1]):
        over = amounts[entering, resource] - amounts[leaving, resource] - amounts[room, resource]
        if over > 0:
            total += weight * over * (1 + 0.3 * over)
    return total


@inner_kernel
def _recount(amounts: Floats, devices: Records, cloudlets: Records, weight: float) -> None:
    """Work out each cloudlet's room and penalty."""
    rooms, dummy = len(devices), len(devices) - 1
    for resource in range(amounts.shape[1]):
        for home in range(len(cloudlets)):
            amounts[rooms + home, resource] = amounts[-1, resource]
        for index in range(len(devices)):
            amounts[rooms + devices[index].cloudlet, resource] -= amounts[index, resource]
    for home in range(len(cloudlets)):
        cloudlets[home].penalty = _penalty(amounts, rooms + home, dummy, dummy, weight)


@inner_kernel
def _swap(
    amounts: Floats, devices: Records, cloudlets: Records, one: int, other: int, weight: float
) -> None:
    homes = devices[one].cloudlet, devices[other].cloudlet
    for side in range(2):
        entering, leaving = (one, other) if side else (other, one)
        here, room = cloudlets[homes[side]], len(devices) + homes[side]
        here.penalty, here.changed = _penalty(amounts, room, entering, leaving, weight), 1
        for resource in range(amounts.shape[1]):
            amounts[room, resource] += amounts[leaving, resource] - amounts[entering, resource]
        if entering < len(devices) - len(cloudlets):
            devices[entering].cloudlet = homes[side]


@inner_kernel
def _best_swap(
    latency: Floats, amounts: Floats, devices: Records, cloudlets: Records, home: int, weight: float
) -> tuple[int, int, int]:
    """List a cloudlet's members. Return their number, and the two devices whose swap gains most."""
    here, count, farthest = cloudlets[home], 0, 0.0
    for one in range(len(devices)):
        if devices[one].cloudlet == home:
            devices[count].member, count = one, count + 1
            if latency[here.point, one] > farthest:
                farthest = latency[here.point, one]
    least, leaving, entering = -EPSILON, -1, -1
    for other in range(len(devices)):
        away = devices[other].cloudlet
        there = cloudlets[away]
        loss = latency[here.point, other] - latency[there.point, other]
        loss -= (here.penalty + there.penalty) * ALMOST
        if away != home and loss - farthest < least:
            for rank in range(count):
                one = devices[rank].member
                value = loss + latency[there.point, one] - latency[here.point, one]
                if value < least:
                    value += _penalty(amounts, len(devices) + home, other, one, weight)
                    value += _penalty(amounts, len(devices) + away, one, other, weight)
                    if value < least:
                        least, leaving, entering = value, one, other
    return count, leaving, entering


@inner_kernel
def _recentre(latency: Floats, devices: Records, cloudlets: Records, home: int, count: int) -> None:
    """Move a cloudlet to the free point that suits its `count` listed members best."""
    here, least = cloudlets[home], -EPSILON
    for rank in range(count):
        least += latency[here.point, devices[rank].member] * ALMOST
    for point in range(len(latency)):
        total, rank = 0.0, 0
        while rank < count and total < least:
            total, rank = total + latency[point, devices[rank].member], rank + 1
        if total < least:
            for other in range(len(cloudlets)):
                total = np.inf if cloudlets[other].point == point else total
        if total < least:
            here.point, here.changed, least = point, 1, total


@inner_kernel
def _descend(
    latency: Floats, amounts: Floats, devices: Records, cloudlets: Records, weight: float
) -> tuple[float, float]:
    """Swap devices and move cloudlets until nothing gains. Return the latency and the penalty."""
    _recount(amounts, devices, cloudlets, weight)
    busy, total, penalty = True, 0.0, 0.0
    while busy:
        busy, penalty = False, 0.0
        for home in range(len(cloudlets)):
            here = cloudlets[home]
            while here.changed:
                busy, here.changed = True, 0
                count, one, other = _best_swap(latency, amounts, devices, cloudlets, home, weight)
                if one >= 0:
                    _swap(amounts, devices, cloudlets, one, other, weight)
                elif not here.fixed:
                    _recentre(latency, devices, cloudlets, home, count)
            penalty += here.penalty
    for index in range(len(devices)):
        total += latency[cloudlets[devices[index].cloudlet].point, index]
    return total, penalty


@kernel
def iterate(
    latency: Floats,
    amounts: Floats,
    devices: Records,
    cloudlets: Records,
    steps: Records,
    weight: float,
    least: float,
) -> tuple[float, int]:
    """For each step, move a ``device``'s cloudlet to a ``point``, and descend from there.

    If that point is taken, the device goes there alone. The result is kept if it loses less than
    ``max_loss``, and is the best if it fits and is below `least`. Return the least latency, and
    after how many steps the kept plan fitted.

    `latency` is (points, devices). The rows of `amounts` are each device's demand, each cloudlet's
    room and the capacity, for each resource.
    """
    kept, fits, fitting = np.inf, False, 0
    for step in steps:
        home = devices[step.device].cloudlet
        for index in range(len(cloudlets)):
            here = cloudlets[index]
            here.changed = kept == np.inf or index == home or here.point == step.point
            if kept < np.inf and here.point == step.point:
                devices[step.device].cloudlet = index
                step.point = -1
        if kept < np.inf and step.point >= 0 and not cloudlets[home].fixed:
            cloudlets[home].point = step.point
        total, penalty = _descend(latency, amounts, devices, cloudlets, weight)
        keep = total + penalty <= kept + step.max_loss
        best = penalty == 0 and total < least - EPSILON
        kept, fits = (total + penalty, penalty == 0) if keep else (kept, fits)
        least, fitting = total if best else least, fitting + fits
        for device in devices:
            device.best = device.cloudlet if best else device.best
            device.cloudlet = device.kept = device.cloudlet if keep else device.kept
        for each in cloudlets:
            each.best = each.point if best else each.best
            each.point = each.kept = each.point if keep else each.kept
    return least, fitting
