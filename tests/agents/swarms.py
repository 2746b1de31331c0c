"""The distributed policies that every property must hold for."""

from importlib.util import find_spec

import numpy as np

from flocklet.simulation.policies import POLICIES, Kind


def restless(view):
    """A user's policy that uses all it is given, and asks for cells near and far."""
    view.memory["seen"] = view.memory.get("seen", 0) + int(view.devices.unserved().demand.sum())
    view.tell(view.memory["seen"])
    heard = sum(neighbour.note or 0 for neighbour in view.neighbours)
    shift = np.roll(view.rng.integers(-3, 4, 3), heard + view.memory["seen"])
    return view.cell + shift * view.rng.choice([1, 1, 0.5, 100])


def _exists(code):
    try:
        return find_spec(f"flocklet.{code.partition(':')[0]}") is not None
    except ModuleNotFoundError:
        return False


SWARMS = [
    *(
        name
        for name, (kind, code, _) in POLICIES.items()
        if kind is Kind.DISTRIBUTED and _exists(code)
    ),
    restless,
]
