"""Users' policies for the tests. Their moves depend on memory, notes and random numbers."""

from enum import Enum

import numpy as np

import flocklet


def gossip(view):
    heard = [other.note for other in view.neighbours if other.note is not None]
    view.memory["sum"] = view.memory.get("sum", view.id) + sum(heard) + len(view.devices)
    view.tell(view.memory["sum"] % 7)
    drift = np.array([view.memory["sum"] % 3 - 1, view.rng.integers(-1, 2), 0])
    return view.toward((view.devices.centre() if view.devices else view.cell) + drift)


class Heading(Enum):
    EAST = 1
    WEST = -1


def patrol(view):
    east = view.memory.get("heading") is Heading.EAST
    view.memory["heading"] = Heading.WEST if east else Heading.EAST
    return np.add(view.cell, [view.memory["heading"].value, 0, 0])


@flocklet.central
def herd(view):
    view.memory["sum"] = view.memory.get("sum", 0) + len(view.devices.unserved()) + 1
    turn = view.memory["sum"]
    return [np.add(each.cell, [(turn + each.id) % 3 - 1, turn % 2, 0]) for each in view.cloudlets]
