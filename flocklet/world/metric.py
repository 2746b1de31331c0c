"""What is measured in every slot, and what its results are called."""

from collections.abc import Iterable, Mapping, Sequence
from typing import ClassVar, NamedTuple, Self

from flocklet.world.rules import Rules
from flocklet.world.slot import Slot

Metrics = dict[str, float]
SlotsTable = Mapping[str, Sequence[float]]
"""For each metric, its value in every slot so far."""

SHARE = "0 to 1"


class Measure(NamedTuple):
    """How to present one column of the summary."""

    title: str
    unit: str
    better: int
    """1 where more is better, −1 where less is, and 0 where neither."""
    meaning: str
    heading: str = ""
    """With one, it is in the short table that the terminal shows."""
    is_ranked: bool = False
    """Whether the ranking over several scenarios shows it."""

    @property
    def label(self) -> str:
        """The title with its unit."""
        return f"{self.title} ({self.unit})" if self.unit else self.title

    @property
    def short_label(self) -> str:
        """The title with its unit, unless it is a share."""
        return self.title if self.unit == SHARE else self.label


class Metric:
    """Something that is worked out slot by slot, so that no table has to be held."""

    measures: ClassVar[Mapping[str, Measure]] = {}
    """Its columns of the summary."""

    @classmethod
    def of_run(cls, rules: Rules) -> Self:
        """Return a new one for a run under these rules."""
        return cls()

    def measure(self, slot: Slot) -> Metrics:
        """After a slot, return its entries in the slots table."""
        return {}

    def summary(self, table: SlotsTable) -> Metrics:
        """After the run, return its entries in the summary."""
        return {}

    def notes_on_run(self) -> Iterable[str]:
        """After the run, return what the user should know about it."""
        return ()
