"""The rules of association of docs/fairness.md, one device after another."""

import math
from collections import Counter
from functools import partial
from itertools import product


class Choosing:
    def __init__(self, links):
        devices = links.devices
        self.room, self.chosen = links.capacity.tolist(), [-1] * len(devices)
        self.demand, self.before = devices.demand.tolist(), devices.served_by.tolist()
        self.priority, self.options = devices.priority.tolist(), [{} for _ in self.chosen]
        for row, cloudlet, distance in zip(
            links.device, links.cloudlet, links.distance, strict=True
        ):
            self.options[row][int(cloudlet)] = float(distance)

    def classes(self, key=None):
        rows = sorted(range(len(self.chosen)), key=key)
        return [[row for row in rows if self.priority[row] == first] for first in (True, False)]

    def fitting(self, row):
        """The cloudlets with room, the closest first."""
        closest = sorted(self.options[row], key=lambda number: (self.options[row][number], number))
        return [number for number in closest if self.room[number] >= self.demand[row]]

    def take(self, row, cloudlets):
        if cloudlets:
            if self.chosen[row] >= 0:
                self.room[self.chosen[row]] += self.demand[row]
            self.chosen[row] = cloudlets[0]
            self.room[cloudlets[0]] -= self.demand[row]


def nearest(links, shuffled=False):
    state = Choosing(links)
    for rows in state.classes(links.random().__getitem__ if shuffled else None):
        for row in rows:
            state.take(row, state.fitting(row))
    return state.chosen


def hysteresis(links, margin=1.0):
    state = Choosing(links)
    for rows in state.classes():
        for row in rows:
            state.take(row, [each for each in state.fitting(row) if each == state.before[row]])
        for row in rows:
            far, now = state.options[row], state.chosen[row]
            better = [n for n in state.fitting(row) if now < 0 or far[now] - far[n] >= margin]
            state.take(row, better)
    return state.chosen


def least_loaded(links):
    state = Choosing(links)
    for rows in state.classes(links.random().__getitem__):
        for row in rows:
            state.take(row, sorted(state.fitting(row), key=lambda number: -state.room[number]))
    return state.chosen


def fair(links, keep=0.1, by_demand=True):
    state, draws, ids = Choosing(links), links.random(), links.devices.ids.tolist()
    present, served, asked = links.memory.setdefault("past", (Counter(), Counter(), Counter()))

    def turn(row):
        number, demand = ids[row], state.demand[row]
        claim = 1 - (served[number] + 0.5) / (present[number] + 1)
        claim += keep * (state.before[row] >= 0) + 0.2 / max(len(state.options[row]), 1)
        usual = (asked[number] + demand) / (present[number] + 1)
        claim *= math.sqrt(usual / max(demand, 1)) if by_demand else 1
        return round((2**21 - 1) / (1 + claim)), draws[row]

    for rows in state.classes(turn):
        for place, row in enumerate(rows):
            reserved = Counter()
            for later in rows[place + 1 :]:
                if state.before[later] in state.options[later]:
                    reserved[state.before[later]] += state.demand[later]
            fitting = state.fitting(row)
            own = [n for n in fitting if n == state.before[row]]
            harmless = [n for n in fitting if state.room[n] - reserved[n] >= state.demand[row]]
            state.take(row, own or harmless or fitting)
    for number, demand, cloudlet in zip(ids, state.demand, state.chosen, strict=True):
        present[number] += 1
        served[number] += cloudlet >= 0
        asked[number] += demand
    return state.chosen


SLOW = {
    "nearest": nearest,
    "random": lambda links: nearest(links, shuffled=True),
    "sticky": lambda links: hysteresis(links, math.inf),
    "hysteresis": hysteresis,
    "least-loaded": least_loaded,
    "fair": fair,
}


def worth(links, chosen):
    """What `optimal` makes greatest, in this order."""
    served = [row for row, cloudlet in enumerate(chosen) if cloudlet >= 0]
    switches = sum(0 <= links.devices.served_by[row] != chosen[row] for row in served)
    return sum(links.devices.priority[served]), len(served), -switches


def best_worth(links):
    state = Choosing(links)

    def fits(chosen):
        load = Counter()
        for cloudlet, demand in zip(chosen, state.demand, strict=True):
            load[cloudlet] += demand
        return all(load[number] <= room for number, room in enumerate(state.room))

    every = product(*([-1, *options] for options in state.options))
    return max(map(partial(worth, links), filter(fits, every)))
