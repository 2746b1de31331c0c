"""A trace as its reader hands it over."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from flocklet.arrays import Ints
from flocklet.files.projection import Projection
from flocklet.mobility.legs import Legs
from flocklet.mobility.summary import SummaryBuilder, TraceSummary


@dataclass
class Recording:
    """The legs of a trace, held in memory or read again at each pass."""

    name: str
    """How messages refer to the source."""
    batches: Iterable[Legs]
    """At least one stay in all, opened in the first batch. Each iteration starts again."""
    labels: Sequence[str] | None = None
    """The file's id for each device key. None where the keys are the file's ids."""
    lasting: bool = False
    """Whether the devices stay where they are after the last moment."""
    notes: tuple[str, ...] = ()
    """What the reader decided and a user should know."""
    projection: Projection | None = None
    """What turned the source's latitudes and longitudes into metres."""
    _summary: TraceSummary | None = field(default=None, init=False)

    def __iter__(self) -> Iterator[Legs]:
        """Make a pass over the legs. The first whole pass also surveys them."""
        if self._summary is not None:
            yield from self.batches
            return
        builder = SummaryBuilder()
        for legs in self.batches:
            builder.add(legs)
            yield legs
        self._summary = builder.finish()

    def summary(self) -> TraceSummary:
        """Return the extent of the trace, making a pass if there has been none."""
        while self._summary is None:
            for _ in self:
                pass
        return self._summary

    def likely_start(self) -> float:
        """Return, without a pass, what is the first moment if the file is in order of time."""
        return float(next(iter(self.batches)).entries.min())

    def labels_of(self, devices: Ints) -> list[str]:
        """Return the file's id for each of these keys."""
        keys: list[int] = devices.tolist()
        return list(map(str, keys)) if self.labels is None else [self.labels[key] for key in keys]
