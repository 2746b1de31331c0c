"""Traces made of events (enter, head for a point, leave) rather than positions."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from flocklet.mobility.formats import motion
from flocklet.mobility.formats.tokens import ANY_NUMBER, Tokens
from flocklet.mobility.legs import Legs
from flocklet.runtime.arrays import Bools, Floats, Ints
from flocklet.runtime.errors import InputError

FIELDS = {"TIME": 0, "X": 1, "Y": 2, "Z": 3, "PACE": 4, "ID": 5, "UNUSED": 6}
"""The names of the numbers in the form of a line. The first five are those of `motion`."""
ERRORS = {
    motion.ALREADY_THERE: "is created while it exists. Remove this line, or destroy it first",
    motion.NOT_THERE: "does not exist at this line. Create it first, and keep the lines in order",
    motion.BACK_IN_TIME: "goes back in time here. Sort the lines by time",
}


@dataclass(frozen=True)
class Events:
    """A batch of events."""

    kinds: Ints
    """(n,) a kind of `motion`, or a negative number for a line that is no event."""
    ids: Ints
    """(n,) the file's ids."""
    numbers: Floats
    """(5, n) time, x, y, z and pace."""
    lines: Ints
    """(n,) for messages."""

    def __getitem__(self, chosen: Ints | Bools) -> "Events":
        numbers = np.ascontiguousarray(self.numbers[:, chosen])
        return Events(self.kinds[chosen], self.ids[chosen], numbers, self.lines[chosen])

    @classmethod
    def join(cls, parts: Iterable["Events"]) -> Self:
        """Put events one after another."""
        fields = zip(*[(p.kinds, p.ids, p.numbers, p.lines) for p in parts], strict=True)
        return cls(*(np.concatenate(field, axis=-1) for field in fields))

    @classmethod
    def of_kind(cls, kind: int, ids: Ints, times: Floats | float) -> Self:
        """Make events that are implied and so have no line."""
        numbers = np.full((5, len(ids)), np.nan)
        numbers[motion.TIME] = times
        return cls(np.full(len(ids), kind), ids, numbers, np.zeros(len(ids), np.int64))


def match_events(tokens: Tokens, forms: dict[str, int]) -> tuple[Events, Bools]:
    """Read each row by the form that it has, such as ``TIME destroy ID``; tell which had one."""
    kinds = np.full(len(tokens.first), -1)
    fields = np.full((len(FIELDS), len(kinds)), np.nan)
    for form, kind in forms.items():
        parts = form.split()
        rows, numbers = tokens.match(" ".join(ANY_NUMBER if p in FIELDS else p for p in parts))
        kinds[rows] = kind
        for name, values in zip((p for p in parts if p in FIELDS), numbers, strict=True):
            fields[FIELDS[name], rows] = values
    ids = fields[FIELDS["ID"]]
    matched = ids == np.floor(ids)
    events = Events(kinds, np.where(matched, ids, 0).astype(np.int64), fields[:5], tokens.line)
    return events, matched


class DeviceStates:
    """Each device's current leg, kept from one batch of events to the next."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self.ids: Ints = np.empty(0, np.int64)
        """Of every device so far, ascending."""
        self._rows: Ints = np.empty(0, np.int64)
        self._states: Floats = np.empty((0, motion.PRESENT + 1))

    def play(self, events: Events) -> Legs:
        """Apply the events, and return the legs that they complete."""
        ids, device = np.unique(events.ids, return_inverse=True)
        rows = self._rows_of(ids)
        states = self._states[rows]
        legs, owners = np.empty((8, 3 * len(device))), np.empty(3 * len(device), np.int64)
        count, error, at = motion.play(events.kinds, device, events.numbers, states, legs, owners)
        if error != motion.VALID:
            place = f"{self._path}, line {events.lines[at]}"
            raise InputError(f"{place}: device {events.ids[at]} {ERRORS[error]}.")
        self._states[rows] = states
        legs = legs[:, :count]
        return Legs(
            device=ids[owners[:count]],
            begin=legs[motion.BEGIN],
            end=legs[motion.END],
            origin=legs[motion.ORIGIN : motion.END],
            target=legs[motion.TARGET :],
            entries=events.numbers[motion.TIME, events.kinds == motion.ENTER],
        )

    def remaining(self) -> tuple[Ints, Floats]:
        """Return the ids of the devices that have not left, and when each ends its leg."""
        states = self._states[self._rows]
        present = states[:, motion.PRESENT] == 1
        return self.ids[present], states[present, motion.END]

    def _rows_of(self, ids: Ints) -> Ints:
        """Find the states of ascending `ids`, making room for the new ones."""
        known = len(self.ids)
        places = self.ids.searchsorted(ids)
        new = places == self.ids.searchsorted(ids, "right")
        if added := int(new.sum()):
            self.ids = np.insert(self.ids, places[new], ids[new])
            self._rows = np.insert(self._rows, places[new], np.arange(known, known + added))
        if len(self.ids) > len(self._states):
            spare = np.zeros((len(self.ids), motion.PRESENT + 1))
            spare[:, motion.BEGIN] = -np.inf
            self._states = np.concatenate([self._states, spare])
        return self._rows[self.ids.searchsorted(ids)]
