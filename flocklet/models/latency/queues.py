"""Each device's latency in one slot, from three M/M/1 queues in their steady state.

A queue's *spare rate* is the tasks a second that it could finish, less those that arrive. A task's
time in the queue is exponential with that rate.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from flocklet.models.latency.channel import Channel, gain_at, rate
from flocklet.runtime.arrays import Bools, Floats
from flocklet.runtime.compiled import inline_kernel, kernel
from flocklet.world.records import NOBODY, Records
from flocklet.world.slot import Association

HISTORY = np.dtype(
    [
        ("tasks", "<f8"),  # tasks a second, summed over its slots, as are the next two
        ("seconds", "<f8"),
        ("met", "<f8"),
    ]
)
SUMS = ("tasks", "upload", "compute", "local", "met", "offloaded", "sending")
"""Tasks a second; then, each times that, three parts of the latency, two shares and radio time."""

_CLOSE = 0.01
"""Where two exponents differ by less, subtracting their powers would lose digits."""
_NEGLIGIBLE = 500.0
"""exp(−500) is as good as 0, and a smaller power takes longer to work out."""
_DEMANDS = 32
"""For demands below this, the chance of a missed deadline on the device is looked up."""
_FAST = 1e100


class Tasks(NamedTuple):
    """The constants of the queues. Speeds are in tasks a second."""

    rate: float
    bits: float
    device_speed: float
    capacity_speed: float
    deadlines: tuple[float, float]
    """Seconds, without priority and with it."""
    after_handover: float
    """The share of a slot that is left once a device has changed cloudlet."""


class Antennas(NamedTuple):
    """The antenna of cell (0, 0, 0), and the width of a cell, in metres."""

    x: float
    y: float
    z: float
    cell: float


@kernel
def upload_rates(
    channel: Channel, antennas: Antennas, cloudlets: Records, chosen: Association, positions: Floats
) -> Floats:
    """Return each device's bits a second to its cloudlet, or 0 if it is unserved."""
    sharers, rates = np.zeros(len(cloudlets) + 1), np.empty(len(chosen))
    across2, height = np.empty(len(chosen)), np.empty(len(chosen))
    # In loops of their own, the processor works on several devices at once.
    for row in range(len(chosen)):
        sharers[chosen[row]] += 1
        cloudlet = cloudlets[chosen[row]]
        east = antennas.x + cloudlet.x * antennas.cell - positions[row, 0]
        north = antennas.y + cloudlet.y * antennas.cell - positions[row, 1]
        across2[row] = east * east + north * north
        height[row] = max(antennas.z + cloudlet.z * antennas.cell - positions[row, 2], 1.0)
    for row in range(len(chosen)):
        rates[row] = gain_at(channel, across2[row], height[row])
    for row in range(len(chosen)):
        number = chosen[row]
        rates[row] = rate(channel, rates[row], sharers[number]) * (number != NOBODY)
    return rates


@kernel
def offload(
    tasks: Tasks, cloudlets: Records, devices: Records, chosen: Association, rates: Floats
) -> tuple[Floats, Floats]:
    """Return the share of its tasks that each device offloads, and each cloudlet's spare rate."""
    shares, spare = np.empty(len(devices)), np.ones(len(cloudlets) + 1)  # The last is NOBODY's.
    for number in range(len(cloudlets)):
        spare[number] = cloudlets[number].capacity * tasks.capacity_speed
    for row in range(len(devices)):
        device = devices[row]
        offloads = rates[row] > tasks.device_speed * tasks.bits
        switched = (device.served_by != NOBODY) & (device.served_by != chosen[row])
        shares[row] = offloads * (tasks.after_handover if switched else 1.0)
        spare[chosen[row]] -= offloads * tasks.rate * device.demand
    return shares, spare


@kernel
def wait(
    tasks: Tasks,
    devices: Records,
    chosen: Association,
    priority: Bools,
    rates: Floats,
    shares: Floats,
    spare: Floats,
    history: Records,
) -> tuple[Floats, Floats, Floats]:
    """Return each device's latency in ms and share of deadlines met, and `SUMS` by priority."""
    latency, met, sums = np.empty(len(devices)), np.empty(len(devices)), np.zeros((2, len(SUMS)))
    late_at = _late_in(spare, tasks.deadlines)
    late_alone = _late_in(tasks.device_speed - tasks.rate * np.arange(_DEMANDS), tasks.deadlines)
    late_on_link, per_bit = np.empty(len(devices)), 1 / tasks.bits
    for row in range(len(devices)):
        deadline = tasks.deadlines[1] if priority[row] else tasks.deadlines[0]
        exponent = (rates[row] * per_bit - tasks.rate * devices[row].demand) * deadline
        late_on_link[row] = math.exp(-min(abs(exponent), _NEGLIGIBLE))
    for row in range(len(devices)):
        device, share, kind = devices[row], shares[row], np.uint64(priority[row])
        arriving, deadline = tasks.rate * device.demand, tasks.deadlines[kind]
        # Whether a device offloads is hard to predict, so one that does not multiplies by 0.
        speed = rates[row] * per_bit + (share == 0) * _FAST
        a, b, c = speed - arriving, spare[chosen[row]], tasks.device_speed - arriving
        upload, compute, local = share / a, share / b, (1 - share) / c
        alone = (
            late_alone[np.uint64(device.demand), kind]
            if device.demand < _DEMANDS
            else math.exp(-c * deadline)
        )
        each_alone = late_on_link[row], late_at[chosen[row], kind]
        late = share * _late_after_both(a, b, *each_alone, deadline)
        in_time, seconds = 1 - late - (1 - share) * alone, upload + compute + local
        latency[row], met[row] = 1e3 * seconds, in_time

        values = 1.0, upload, compute, local, in_time, share, share / speed
        for column in range(len(SUMS)):
            sums[kind, column] += arriving * values[column]
        past = history[np.uint64(device.id)]
        past.tasks += arriving
        past.seconds += arriving * seconds
        past.met += arriving * in_time
    return latency, met, sums


@kernel
def _late_in(spare: Floats, deadlines: tuple[float, float]) -> Floats:
    """Return the (queues, 2) chances that one queue alone takes longer than each deadline."""
    late = np.empty((len(spare), 2))
    for queue in range(len(spare)):
        for kind in range(2):
            late[queue, kind] = math.exp(-spare[queue] * deadlines[kind])
    return late


@inline_kernel
def _late_after_both(
    one: float, other: float, late_in_one: float, late_in_other: float, deadline: float
) -> Any:
    """Return the chance that two queues with these spare rates together exceed the deadline."""
    gap = one - other
    if abs(gap) * deadline > _CLOSE:
        return (one * late_in_other - other * late_in_one) / gap
    growth = -math.expm1(-gap * deadline) / gap if gap else deadline
    return late_in_other * (1 + other * growth)
