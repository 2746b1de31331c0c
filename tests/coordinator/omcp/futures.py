"""Tiny futures, and their best coverage by trying everything."""

from functools import cache
from itertools import pairwise, permutations, product

import numpy as np

from flocklet.coordinator.plan import Future
from flocklet.world.grid import Grid
from flocklet.world.records import CLOUDLET, DEVICE, cells_of
from tests.reference.bridge import rules_on

AMPLE_SECONDS = 3600.0
"""Tiny cases end by counted work, long before any clock."""


def tiny(seed, shape=(4, 2, 1), fixed=False, faults=False, sticky=False, count=2, scale=1):
    random, low = np.random.default_rng(seed), np.array([-2, 5, 1])
    grid = Grid((0.0, 0.0, 0.0), 1.0, tuple(low.tolist()), tuple((low + shape - 1).tolist()))
    starts = grid.cells_numbered(random.choice(grid.size, count, replace=False))
    capacities = np.sort(random.integers(4, 10, count)) * scale
    fleet = [
        (n, *starts[n], capacities[n], True, *random.choice([0, 1, 1, 1.5], 2), 1)
        for n in range(count)
    ]
    devices = []
    for present in random.permutation([5, 4, random.choice([0, 3, 5])]):
        numbers = np.sort(random.choice(6, present, replace=False))
        rows = [
            (n, *(low + random.integers(shape)), random.integers(6) * scale, -1) for n in numbers
        ]
        devices.append(np.array(rows, DEVICE))
    working = random.random((3, count)) >= 0.35 * faults
    working[0] = True
    rules = rules_on(grid, sticky=sticky)
    return Future(rules, np.array(fleet, CLOUDLET), fixed, devices, working, AMPLE_SECONDS)


def gap(one, other):
    return sum((a - b) ** 2 for a, b in zip(one, other, strict=True))


def in_range(future, slot, cells):
    """For each device, the working cloudlets that reach it, closest first."""
    radii, working = future.fleet["radius"].tolist(), future.working[slot].tolist()
    ranked = [
        sorted((gap(device, cell), n) for n, cell in enumerate(cells))
        for device in cells_of(future.devices[slot]).tolist()
    ]
    return tuple(tuple(n for d, n in one if working[n] and d <= radii[n] ** 2) for one in ranked)


@cache
def freely(options, demands, room):
    """The most devices that any assignment serves."""
    if not options:
        return 0
    served = [freely(options[1:], demands[1:], room)]
    for n in options[0]:
        if demands[0] <= room[n]:
            less = (*room[:n], room[n] - demands[0], *room[n + 1 :])
            served.append(1 + freely(options[1:], demands[1:], less))
    return max(served)


def by_nearest(options, demands, room):
    room, served = list(room), 0
    for choices, demand in zip(options, demands, strict=True):
        for n in [n for n in choices if demand <= room[n]][:1]:
            room[n] -= demand
            served += 1
    return served


def can_move(future, slot, before, after):
    steps = (future.fleet["max_step"] * future.working[slot]).tolist()
    return all(gap(a, b) <= step**2 for a, b, step in zip(before, after, steps, strict=True))


def best_coverage(future, association):
    """The greatest coverage of any plan, and the least distance that gives it."""
    grid, fleet = future.rules.grid, future.fleet
    cells = list(map(tuple, grid.cells_numbered(np.arange(grid.size)).tolist()))
    slots = sum(len(devices) > 0 for devices in future.devices)

    def gain(slot, state):
        demands, room = future.devices[slot]["demand"].tolist(), fleet["capacity"].tolist()
        served = association(in_range(future, slot, state), tuple(demands), tuple(room))
        return served / max(len(demands), 1) / slots

    start = [tuple(map(tuple, cells_of(fleet).tolist()))]
    states = start if future.start_is_fixed else permutations(cells, len(fleet))
    best = {state: (round(gain(0, state), 12), 0.0) for state in states}
    for slot in range(1, len(future.devices)):
        steps, arrivals = (fleet["max_step"] * future.working[slot]).tolist(), {}
        for state, (coverage, saving) in best.items():
            ways = [
                [c for c in cells if gap(c, a) <= s**2] for a, s in zip(state, steps, strict=True)
            ]
            for after in product(*ways):
                if len(set(after)) == len(after):
                    simulated = sum(gap(a, b) ** 0.5 for a, b in zip(state, after, strict=True))
                    arrivals.setdefault(after, []).append((round(coverage, 9), saving - simulated))
        best = {s: (max(ways)[0] + gain(slot, s), max(ways)[1]) for s, ways in arrivals.items()}
    coverage, saving = max((round(coverage, 7), saving) for coverage, saving in best.values())
    return coverage, -saving


def keeps_the_rules(future, cells):
    grid, states = future.rules.grid, cells.tolist()
    return (
        ((grid.low <= cells) & (cells <= grid.high)).all()
        and all(len(set(map(tuple, state))) == len(state) for state in states)
        and all(can_move(future, slot, *pair) for slot, pair in enumerate(pairwise(states), 1))
        and (not future.start_is_fixed or (cells[0] == cells_of(future.fleet)).all())
    )


CASES = {
    "free start": {},
    "fixed start": {"fixed": True},
    "faults": {"faults": True},
    "faults and fixed start": {"faults": True, "fixed": True, "count": 3, "shape": (3, 2, 1)},
    "3D": {"shape": (2, 2, 2)},
    "huge units": {"scale": 100_000_007, "shape": (5, 1, 1)},
}
