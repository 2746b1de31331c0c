"""The distributed policies that every property must hold for."""

import numpy as np

from flocklet.simulation.policies import POLICIES, Kind


def restless(view):
    """A user's policy that uses all it is given, and asks for cells near and far."""
    view.memory["seen"] = view.memory.get("seen", 0) + int(view.devices.unserved().demand.sum())
    view.tell(view.memory["seen"])
    heard = sum(neighbour.note or 0 for neighbour in view.neighbours)
    shift = np.roll(view.rng.integers(-3, 4, 3), heard + view.memory["seen"])
    return view.cell + shift * view.rng.choice([1, 1, 0.5, 100])


SWARMS = [*(name for name, each in POLICIES.items() if each.kind is Kind.DISTRIBUTED), restless]
