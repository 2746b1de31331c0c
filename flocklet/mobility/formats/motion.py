"""The compiled loop that turns a trace's events into legs."""

from math import sqrt

from flocklet.runtime.arrays import Floats, Ints
from flocklet.runtime.compiled import kernel

ENTER, HEAD_UNTIL, HEAD_AT_SPEED, JUMP, LEAVE = range(5)
"""The kinds of event."""
TIME, X, Y, Z, PACE = range(5)
"""An event's numbers. NaN keeps a coordinate. The pace is an arrival time or a speed."""
BEGIN, ORIGIN, END, TARGET, PRESENT = 0, 1, 4, 5, 8
"""A leg's numbers: two waypoints of time, x, y, z. A device's state is its leg and a flag."""
VALID, ALREADY_THERE, NOT_THERE, BACK_IN_TIME = range(4)
"""What can be wrong with an event."""


@kernel
def _write_leg(state: Floats, legs: Floats, count: int) -> None:
    for field in range(PRESENT):
        legs[field, count] = state[field]


@kernel
def _advance(state: Floats, time: float, legs: Floats, count: int) -> int:
    """Write the legs that lead up to `time`, and leave the device standing where it then is."""
    if state[BEGIN] < time < state[END]:
        share = (time - state[BEGIN]) / (state[END] - state[BEGIN])
        for axis in range(3):
            origin = state[ORIGIN + axis]
            state[TARGET + axis] = origin + (state[TARGET + axis] - origin) * share
    walked_until = min(time, state[END])
    reached = state[BEGIN] < time or state[BEGIN] == state[END]
    for until in (walked_until, time):
        state[END] = until
        if state[BEGIN] < until:
            _write_leg(state, legs, count)
            count += 1
        state[BEGIN] = until
        for axis in range(3):
            here = state[TARGET + axis] if reached else state[ORIGIN + axis]
            state[ORIGIN + axis] = state[TARGET + axis] = here
    return count


@kernel
def _start_leg(state: Floats, kind: int, events: Floats, event: int) -> None:
    """Start a standing device's next leg."""
    time, pace = events[TIME, event], events[PACE, event]
    state[BEGIN] = state[END] = time
    if kind == HEAD_AT_SPEED and pace == 0:
        return
    squared = 0.0
    for axis in range(3):
        aim = events[X + axis, event]
        if aim == aim:
            state[TARGET + axis] = aim
        step = state[TARGET + axis] - state[ORIGIN + axis]
        squared += step * step
    if kind == HEAD_UNTIL:
        state[END] = pace
    elif kind == HEAD_AT_SPEED:
        state[END] = time + sqrt(squared) / pace


@kernel
def play(
    kinds: Ints, devices: Ints, events: Floats, states: Floats, legs: Floats, owners: Ints
) -> tuple[int, int, int]:
    """Apply (5, n) `events` to the rows `devices` of `states`, writing to (8, 3n) `legs`.

    Returns the number of legs, a fault, and the event that has it.
    """
    count = 0
    for event in range(len(kinds)):
        kind, state, before = kinds[event], states[devices[event]], count
        if (kind == ENTER) == (state[PRESENT] == 1):
            return count, ALREADY_THERE if kind == ENTER else NOT_THERE, event
        if events[TIME, event] < state[BEGIN]:
            return count, BACK_IN_TIME, event
        if kind != ENTER:
            count = _advance(state, events[TIME, event], legs, count)
        if kind == LEAVE:
            _write_leg(state, legs, count)
            count += 1
        else:
            _start_leg(state, kind, events, event)
        state[PRESENT] = kind != LEAVE
        for leg in range(before, count):
            owners[leg] = devices[event]
    return count, VALID, 0
