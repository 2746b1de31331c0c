"""What every trace reader returns."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from flocklet.files.projection import Projection
from flocklet.mobility.legs import Legs
from flocklet.mobility.places import Places
from flocklet.mobility.summary import SummaryBuilder, TraceSummary
from flocklet.runtime.arrays import Ints


@dataclass
class Recording:
    """The legs of a trace, held in memory or read again at each pass."""

    name: str
    """How messages refer to the source."""
    batches: Iterable[Legs]
    """Can be iterated many times. In the first batch, at least one device appears."""
    labels: Sequence[str] | None = None
    """The file's id for each device key. None where the keys are the file's ids."""
    lasting: bool = False
    """Whether the devices stay where they are after the last moment."""
    notes: tuple[str, ...] = ()
    """What the reader decided and a user should know."""
    projection: Projection | None = None
    """What turned the source's latitudes and longitudes into metres."""
    places: Places | None = None
    """Where each leg's first fix is written, if the legs are one batch that joins logged fixes."""
    outliers: Mapping[str, tuple[Any, str]] = field(default_factory=dict)
    """For each key that would drop wild or distant fixes, its value and a note on those fixes."""
    groups: Mapping[str, str] = field(default_factory=dict)
    """The group of each id that has one."""
    _summary: TraceSummary | None = field(default=None, init=False)

    @property
    def all_notes(self) -> tuple[str, ...]:
        """The reader's notes, then those on outliers."""
        return (*self.notes, *(note for _, note in self.outliers.values()))

    def __iter__(self) -> Iterator[Legs]:
        """Yield the batches of legs. The first complete pass also builds the summary."""
        if self._summary is not None:
            yield from self.batches
            return
        builder = SummaryBuilder()
        for legs in self.batches:
            builder.add(legs)
            yield legs
        self._summary = builder.finish()

    def summary(self) -> TraceSummary:
        """Return the summary, reading the whole trace if that has not been done yet."""
        while self._summary is None:
            for _ in self:
                pass
        return self._summary

    def likely_start(self) -> float:
        """Return the earliest time in the first batch: the start, if the file is sorted by time."""
        return float(next(iter(self.batches)).entries.min())

    def groups_of(self, labels: Sequence[str]) -> tuple[str, ...]:
        """Return the group of each of these ids, or nothing if the trace has no groups."""
        return tuple(self.groups.get(label, "") for label in labels if self.groups)

    def labels_of(self, devices: Ints) -> list[str]:
        """Return the file's id for each of these keys."""
        keys: list[int] = devices.tolist()
        return list(map(str, keys)) if self.labels is None else [self.labels[key] for key in keys]
