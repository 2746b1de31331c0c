"""The compiled moves of `search`: devices change points, and points change cloudlets."""

import numpy as np

from flocklet.runtime.arrays import Floats
from flocklet.runtime.compiled import inner_kernel, kernel
from flocklet.static_placement.cloudlets.search.state import SearchState

NOBODY = -1
EPSILON = 1e-9


@inner_kernel
def _penalty_change(s: SearchState, point: int, entering: int, leaving: int) -> float:
    """Return how much a point's overload penalty would grow by an exchange of devices."""
    total, here = 0.0, s.points[point]
    for resource in range(s.room.shape[1]):
        now = -s.room[point, resource]
        then = now + s.demand[entering, resource] - s.demand[leaving, resource]
        if then > 0:
            total += here.constant + then * (here.linear + then * here.square)
        if now > 0:
            total -= here.constant + now * (here.linear + now * here.square)
    return total


@inner_kernel
def _use(s: SearchState, link: int) -> None:
    index, point = s.links[link].device, s.links[link].point
    device = s.devices[index]
    for resource in range(s.room.shape[1]):
        s.room[device.point, resource] += s.demand[index, resource]
        s.room[point, resource] -= s.demand[index, resource]
    device.link, device.point = link, point


@inner_kernel
def _find(s: SearchState, device: int, point: int) -> int:
    """Return the device's link to a point whose cloudlet reaches it, or -1."""
    low = s.devices[device].first
    high = low + s.devices[device].count - 1
    while low < high:
        middle = (low + high) // 2
        if s.links[middle].point < point:
            low = middle + 1
        else:
            high = middle
    found = s.links[low]
    return int(low) if found.point == point and found.distance <= s.points[point].reach else -1


@kernel
def move_devices(s: SearchState, draws: Floats, max_loss: Floats) -> None:
    """Try a move for each row of (n, 3) uniform `draws`; take it if it loses under `max_loss`.

    One device (`guest`) tries to join the point of another (`host`), or else to swap with it.
    """
    for step in range(len(draws)):
        host = int(draws[step, 0] * len(s.devices))
        point = s.devices[host].point
        if draws[step, 1] < 0.125:  # Or else no device would be offered to an empty cloudlet.
            any_link = s.devices[host].first + int(draws[step, 1] * 8 * s.devices[host].count)
            point = s.links[any_link].point
        here = s.points[point]
        link = s.by_point[here.first + int(draws[step, 2] * draws[step, 2] * here.count)]
        guest = s.links[link].device
        source = s.devices[guest].point
        if source == point or s.links[link].distance > here.reach:
            continue
        loss = s.links[link].price - s.links[s.devices[guest].link].price - max_loss[step]
        if (
            loss
            + _penalty_change(s, point, guest, NOBODY)
            + _penalty_change(s, source, NOBODY, guest)
            <= 0
        ):
            _use(s, link)
        elif s.devices[host].point == point:
            loss += _penalty_change(s, point, guest, host) + _penalty_change(s, source, host, guest)
            loss -= s.links[s.devices[host].link].price
            back = _find(s, host, source) if loss <= 0 else -1
            if back >= 0 and loss + s.links[back].price <= 0:
                _use(s, link)
                _use(s, back)


@inner_kernel
def _reassign_at(s: SearchState, point: int, leaving: bool) -> float:
    """Let devices leave a point, the farthest first, or join it, the nearest first.

    Each moves only if it gains, or if it is out of range. Return the loss.
    """
    total, here = 0.0, s.points[point]
    for rank in range(here.count if leaving or here.reach >= 0 else 0):
        link = s.by_point[here.first + (here.count - 1 - rank if leaving else rank)]
        index = s.links[link].device
        device = s.devices[index]
        if (device.point == point) != leaving:
            continue
        staying = s.links[device.link].price - _penalty_change(s, device.point, NOBODY, index)
        out_of_range = leaving and s.links[link].distance > here.reach
        best, least = device.link, np.inf if out_of_range else staying - EPSILON
        first = device.first if leaving else link
        for other in range(first, first + (device.count if leaving else 1)):
            option = s.links[other]
            if option.price < least and option.distance <= s.points[option.point].reach:
                value = option.price + _penalty_change(s, option.point, index, NOBODY)
                if value < least and other != device.link:
                    best, least = other, value
        if best != device.link:
            total += least - staying
            if device.before < 0:
                device.before, s.moved[s.moved[-1]] = device.link, index
                s.moved[-1] += 1
            _use(s, best)
    return total


@inner_kernel
def _end_trial(s: SearchState, keep: bool) -> None:
    for moved in range(s.moved[-1]):
        device = s.devices[s.moved[moved]]
        if not keep:
            _use(s, device.before)
        device.before = -1
    s.moved[-1] = 0


@inner_kernel
def _install(s: SearchState, point: int, kind: int) -> float:
    """Replace a point's cloudlet, and return how much its overload penalty grows."""
    here = s.points[point]
    # A cloudlet's capacity is a negative demand, so the old one "enters" and the new one "leaves".
    entering, leaving = len(s.devices) + here.kind, len(s.devices) + kind
    change = _penalty_change(s, point, entering, leaving)
    for resource in range(s.room.shape[1]):
        s.room[point, resource] += s.demand[leaving, resource] - s.demand[entering, resource]
    s.types[here.kind].stock += 1
    s.types[kind].stock -= 1
    here.kind, here.reach = kind, s.types[kind].radius
    return change


@inner_kernel
def _propose(s: SearchState, draws: Floats, step: int) -> tuple[int, int, int, int]:
    """Draw two points, usually with a device in common, and a type for each."""
    nowhere, nothing = len(s.points) - 1, len(s.types) - 1
    device = s.devices[int(draws[step, 0] * len(s.devices))]
    here, there = device.point, s.links[device.first + int(draws[step, 1] * device.count)].point
    if draws[step, 2] < 0.2 or there == nowhere:
        there = int(draws[step, 6] * nowhere)
    if draws[step, 2] > 0.9 or here == nowhere:
        here = int(draws[step, 7] * nowhere)
    # A third of these are "no cloudlet", however many types there are.
    one = int(draws[step, 4] * 1.5 * nothing) if draws[step, 4] < 0.666 else nothing
    other = int(draws[step, 5] * 1.5 * nothing) if draws[step, 5] < 0.666 else nothing
    if draws[step, 3] < 0.5:
        one, other = s.points[there].kind, s.points[here].kind
    elif draws[step, 3] < 0.6:
        one = s.points[here].kind
    return here, one, there, other


@kernel
def move_cloudlets(
    s: SearchState, draws: Floats, max_loss: Floats, uses: Floats, spare: Floats, cost_weight: float
) -> None:
    """For each row of (n, 8) uniform `draws`, change two points' cloudlets and reassign devices.

    A change is kept if it loses less than `max_loss`. Each placement `uses` an amount of each of
    some budgets, (types + 1, points, budgets), of which `spare` is left. The first is money.
    """
    for step in range(len(draws)):
        here, new, there, newer = _propose(s, draws, step)
        old, older = s.points[here].kind, s.points[there].kind
        keep, spent = here != there and (new != old or newer != older), 0.0
        keep &= not (s.points[here].fixed and new == len(s.types) - 1)
        keep &= not (s.points[there].fixed and newer == len(s.types) - 1)
        for budget in range(len(spare)):
            used = uses[new, here, budget] - uses[old, here, budget]
            used += uses[newer, there, budget] - uses[older, there, budget]
            spent = spent if budget else used
            keep &= used <= spare[budget] or used <= 0
            if not keep:
                break
        if not keep:
            continue
        loss = cost_weight * spent + _install(s, here, new) + _install(s, there, newer)
        keep = s.types[new].stock >= 0 and s.types[newer].stock >= 0
        for turn in range(8 if keep else 0):  # Both attract, both release, and once again.
            loss += _reassign_at(s, here if turn & 1 else there, turn & 2 > 0)
        keep &= loss <= max_loss[step]
        _end_trial(s, keep)
        if keep:
            for budget in range(len(spare)):
                spare[budget] -= uses[new, here, budget] - uses[old, here, budget]
                spare[budget] -= uses[newer, there, budget] - uses[older, there, budget]
        else:
            _install(s, here, old)
            _install(s, there, older)
