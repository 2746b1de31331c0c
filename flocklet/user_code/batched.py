"""All that a distributed policy gets to see if it decides for a whole squad in one call."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from flocklet.runtime.arrays import Floats, Ints
from flocklet.user_code.calling import as_points
from flocklet.user_code.cloudlet import is_allowed
from flocklet.user_code.devices import Devices
from flocklet.user_code.view import cloudlet_rng, packed_note
from flocklet.world.moves import toward
from flocklet.world.randomness import Purpose, key, uniforms
from flocklet.world.records import Records, cells_of
from flocklet.world.rules import Rules


class Knowledge(Protocol):
    """What a squad's flying members know, each part worked out when it is first read."""

    slot: int
    members: Records
    """In the order of their numbers."""

    def devices(self) -> tuple[Ints, Devices]:
        """Return a member's row and a device, for each device that each member knows."""

    def neighbours(self) -> tuple[Ints, Records]:
        """Return a member's row and a cloudlet, for each report that each member heard."""

    def notes(self) -> list[Any]:
        """Return the note of each of those reports."""


class _Cloudlets:
    """The fields of a `Cloudlet`, as arrays."""

    def __init__(self, records: Records) -> None:
        self._records = records

    def __len__(self) -> int:
        return len(self._records)

    @cached_property
    def id(self) -> Ints:
        """The cloudlets' numbers."""
        return self._records["id"].astype(np.int64)

    @cached_property
    def cell(self) -> Ints:
        """(n, 3)"""
        return cells_of(self._records)

    @cached_property
    def capacity(self) -> Ints:
        """In units of demand."""
        return self._records["capacity"].astype(np.int64)

    @cached_property
    def radius(self) -> Floats:
        """In cells."""
        return self._records["radius"].copy()

    @cached_property
    def max_step(self) -> Floats:
        """In cells a slot."""
        return self._records["max_step"].copy()


class Neighbours(_Cloudlets):
    """A row for each pair of a cloudlet and a neighbour whose report reached it."""

    def __init__(self, knowledge: Knowledge) -> None:
        self.owner, records = knowledge.neighbours()
        """The row of the cloudlet that heard each. It ascends."""
        self.active = records["active"].copy()
        self._knowledge = knowledge
        super().__init__(records)

    @cached_property
    def note(self) -> list[Any]:
        """What each added to its report, or None."""
        return self._knowledge.notes()


class BatchedView(_Cloudlets):
    """The `View`s of a squad's flying cloudlets, with a row for each in the order of their numbers.

    Which cloudlets share a squad depends on the engine, so a row's answer must come from its own
    entries alone.
    """

    def __init__(
        self,
        knowledge: Knowledge,
        memories: dict[int, dict[Any, Any]],
        outbox: dict[int, bytes],
        rules: Rules,
    ) -> None:
        super().__init__(knowledge.members)
        self.slot = knowledge.slot
        self._knowledge, self._rules = knowledge, rules
        self._memories, self._outbox = memories, outbox

    @cached_property
    def memory(self) -> list[dict[Any, Any]]:
        """A dictionary for each cloudlet, kept from slot to slot. The values must be picklable."""
        return [self._memories[number] for number in self._records["id"].tolist()]

    @property
    def devices(self) -> Devices:
        """A row for each pair of a cloudlet and a device that it knows, by cloudlet and device."""
        return self._devices[1]

    @property
    def owner(self) -> Ints:
        """For each row of `devices`, the row of the cloudlet that knows it."""
        return self._devices[0]

    @cached_property
    def neighbours(self) -> Neighbours:
        """The cloudlets whose reports arrived, with an `owner` of their own."""
        return Neighbours(self._knowledge)

    @cached_property
    def rng(self) -> list[np.random.Generator]:
        """Each cloudlet's `View.rng`. `random` is much faster."""
        return [cloudlet_rng(self._rules, self.slot, each) for each in self._records["id"].tolist()]

    def random(self, columns: int = 1) -> Floats:
        """Return (n, columns) numbers in [0, 1), fixed by the seed, slot, cloudlet and column."""
        entities = (self._records["id"].astype(np.int64)[:, None] << 32) + np.arange(columns)
        drawn = uniforms(key(self._rules.seed, Purpose.POLICY, self.slot), entities.ravel())
        return drawn.reshape(entities.shape)

    def toward(self, points: ArrayLike) -> Ints:
        """Return the cells within one step that are best on the way to (n, 3) points."""
        return toward(self._records, as_points(points, self._records["id"]), self._rules)

    def allowed(self, cells: ArrayLike) -> Any:
        """Tell whether a cloudlet may be in a cell, or in each of (n, 3) cells."""
        return is_allowed(cells, self._rules)

    def tell(self, notes: Sequence[Any]) -> None:
        """Add a note to each cloudlet's next report, as `View.tell` does. None adds nothing."""
        if len(notes) != len(self):
            raise ValueError(f"tell takes a note for each of the {len(self):,} cloudlets")
        for number, note in zip(self._records["id"].tolist(), notes, strict=True):
            self._outbox[number] = b"" if note is None else packed_note(note)

    @cached_property
    def _devices(self) -> tuple[Ints, Devices]:
        return self._knowledge.devices()


@dataclass(frozen=True)
class BatchedFunction:
    """A function that has been marked as a batched policy."""

    function: Callable[..., ArrayLike]

    def __call__(self, views: BatchedView, **parameters: Any) -> ArrayLike:
        """Call the function."""
        return self.function(views, **parameters)


def batched(function: Callable[..., ArrayLike]) -> BatchedFunction:
    """Mark a distributed policy that is given a `BatchedView`, and returns (n, 3) cells."""
    return BatchedFunction(function)
