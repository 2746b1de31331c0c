"""Small random changes to one cloudlet's path that keep to the rules."""

import math

from flocklet.coordinator.omcp.instance import Instance
from flocklet.runtime.arrays import Ints
from flocklet.runtime.compiled import inline_kernel, kernel
from flocklet.world.moves import step_along
from flocklet.world.randomness import uniform

_HOLD, _LONG, _WIDE = 0.15, 0.35, 0.2
"""The chances that a detour hovers, that it spans several slots, and that it shifts two cells."""


@kernel
def propose(
    instance: Instance, cells: Ints, trial: Ints, draws: int, draw: int
) -> tuple[int, int, int, bool]:
    """Shift part of a path in `trial`, or hold it still, and adjust the slots next to it.

    Return the cloudlet, the first and last slot that may have changed, and whether it is allowed.
    """
    slots, box = len(cells), instance.box
    number = _below(cells.shape[1], draws, draw)
    first = last = _below(slots, draws, draw + 1)
    if uniform(draws, draw + 2) < _LONG:
        span = int(min(slots, 16) ** uniform(draws, draw + 3))
        first, last = max(first - span // 2, 0), min(last + (span + 1) // 2, slots - 1)
    hold = uniform(draws, draw + 4) < _HOLD
    anchor = max(first - 1, 0) if uniform(draws, draw + 5) < 0.5 else min(last + 1, slots - 1)
    width = 2 if uniform(draws, draw + 6) < _WIDE else 1
    for axis in range(3):
        shift = _below(2 * width + 1, draws, draw + 7 + axis) - width
        for slot in range(first, last + 1):
            index = cells[anchor, number, axis] if hold else cells[slot, number, axis] + shift
            trial[slot, number, axis] = min(max(index, box[0, axis]), box[1, axis])
    while last + 1 < slots and _drag(instance, trial, number, last, last + 1):
        last += 1
    while first > 0 and _drag(instance, trial, number, first, first - 1):
        first -= 1
    return number, first, last, _is_allowed(instance, cells, trial, number, first, last)


@kernel
def flown(cells: Ints, number: int, first: int, last: int) -> float:
    """Return the length of a cloudlet's moves into, between and out of the slots."""
    length = 0.0
    for slot in range(max(first, 1), min(last + 2, len(cells))):
        length += math.sqrt(_distance2(cells, slot, number, cells, slot - 1, number))
    return length


@kernel
def _drag(instance: Instance, cells: Ints, number: int, fixed: int, loose: int) -> bool:
    """Bring the cell of slot `loose` within a step of that of `fixed`; tell whether it moved."""
    max_step = instance.fleet[number].max_step * instance.working[max(fixed, loose), number]
    if _distance2(cells, fixed, number, cells, loose, number) <= max_step**2:
        return False
    start, end = cells[fixed, number], cells[loose, number]
    x, y, z = float(end[0] - start[0]), float(end[1] - start[1]), float(end[2] - start[2])
    step = step_along(x, y, z, 1.0, max_step, True)
    for axis in range(3):
        end[axis] = start[axis] + step[axis]
    return True


@kernel
def _is_allowed(
    instance: Instance, cells: Ints, trial: Ints, number: int, first: int, last: int
) -> bool:
    """Tell whether something changed, a fixed start did not, and no cell is shared."""
    changed = False
    for slot in range(first, last + 1):
        if _distance2(trial, slot, number, cells, slot, number) > 0:
            changed = True
            if slot == 0 and instance.start_is_fixed:
                return False
            for other in range(cells.shape[1]):
                if _distance2(trial, slot, number, cells, slot, other) == 0:
                    return False
    return changed


@inline_kernel
def _below(count: int, draws: int, draw: int) -> int:
    return int(uniform(draws, draw) * count)


@inline_kernel
def _distance2(one: Ints, slot: int, number: int, other: Ints, at: int, of: int) -> int:
    x, y = one[slot, number, 0] - other[at, of, 0], one[slot, number, 1] - other[at, of, 1]
    z = one[slot, number, 2] - other[at, of, 2]
    return int(x * x + y * y + z * z)
