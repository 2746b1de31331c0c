"""All that a distributed policy written in plain Python gets to see."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import msgpack
import numpy as np
from numpy.typing import ArrayLike

from flocklet.user_code.calling import as_point
from flocklet.user_code.cloudlet import Cloudlet, is_allowed
from flocklet.user_code.devices import Devices
from flocklet.world.grid import Cell
from flocklet.world.moves import step_toward
from flocklet.world.randomness import Purpose, key
from flocklet.world.rules import Rules


@dataclass(frozen=True, eq=False)
class View:
    """One cloudlet's knowledge in one slot. Radius and step are in cells."""

    slot: int
    id: int
    cell: Cell
    capacity: int
    radius: float
    max_step: float
    devices: Devices
    """The devices that it senses, and those that its neighbours reported."""
    neighbours: tuple[Cloudlet, ...]
    """The cloudlets whose reports reached it, in the order of their numbers."""
    memory: dict[Any, Any]
    """Its own, kept from slot to slot. The values must be picklable."""
    _rules: Rules = field(repr=False)
    _outbox: dict[int, bytes] = field(repr=False)

    @cached_property
    def rng(self) -> np.random.Generator:
        """Random numbers that depend on the seed, the slot and the cloudlet alone."""
        return cloudlet_rng(self._rules, self.slot, self.id)

    def toward(self, point: ArrayLike) -> Cell:
        """Return the cell within one step that is best on the way to a point, given in cells."""
        return step_toward(self.cell, self.max_step, as_point(point), self._rules)

    def allowed(self, cells: ArrayLike) -> Any:
        """Tell whether a cloudlet may be in a cell, or in each of (n, 3) cells."""
        return is_allowed(cells, self._rules)

    def tell(self, note: object) -> None:
        """Add a note to this cloudlet's next report, for its neighbours to read in the next slot.

        It travels as msgpack: numbers, text, bytes, None, and lists and dictionaries of these.
        """
        self._outbox[self.id] = packed_note(note)


def cloudlet_rng(rules: Rules, slot: int, cloudlet: int) -> np.random.Generator:
    """Return one cloudlet's random numbers for one slot."""
    return np.random.default_rng([key(rules.seed, Purpose.POLICY, slot), cloudlet])


def packed_note(note: object) -> bytes:
    """Return a note as it is sent."""
    return bytes(msgpack.packb(note, default=_plain))


def _plain(value: object) -> object:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    raise TypeError(f"a note cannot hold a {type(value).__name__}; use numbers, text and lists")
