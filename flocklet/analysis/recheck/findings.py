"""What a check finds."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from flocklet.runtime.arrays import Bools, Ints


@dataclass(frozen=True)
class Finding:
    """A rule that the stored results break."""

    run: str | None
    """None if it concerns the whole folder."""
    table: str
    """The file's name."""
    slot: int | None
    """The first slot that breaks the rule, or None if it concerns no one slot."""
    rule: str
    """A rule such as ``capacity``, or the name of a metric."""
    detail: str

    def __str__(self) -> str:
        place = [self.run, self.table, None if self.slot is None else f"slot {self.slot}"]
        return f"{', '.join(filter(None, place))}: {self.rule}: {self.detail}"


class DamagedError(Exception):
    """A file is too damaged to be checked any further."""

    def __init__(self, table: str, detail: str, slot: int | None = None) -> None:
        super().__init__(detail)
        self.table, self.slot = table, slot


class Log:
    """One run's findings. A rule that is broken in many slots of a table is reported once."""

    def __init__(self, run: str) -> None:
        self._run = run
        self._first: dict[tuple[str, str], Finding] = {}
        self._slots: Counter[tuple[str, str]] = Counter()
        self._seen: set[tuple[str, str, int | None]] = set()
        self._waived: set[str] = set()
        self.left_out: list[str] = []
        """What was not checked."""

    def waive(self, rule: str, why: str) -> None:
        """Record no break of a rule that does not hold in this run."""
        self._waived.add(rule)
        self.left_out.append(why)

    def add(self, table: str, slot: int | None, rule: str, detail: str) -> None:
        """Record a broken rule."""
        if rule in self._waived:
            return
        self._first.setdefault((table, rule), Finding(self._run, table, slot, rule, detail))
        self._slots[table, rule] += (table, rule, slot) not in self._seen
        self._seen.add((table, rule, slot))

    def forbid(self, table: str, slot: int, rule: str, broken: Bools, ids: Ints, what: str) -> None:
        """Record a rule if any row has `broken` it. `what` has ``{}`` for the first one's id."""
        if count := int(np.count_nonzero(broken)):
            others = f" (and {count - 1:,} more)" if count > 1 else ""
            self.add(table, slot, rule, what.format(ids[broken.argmax()]) + others)

    def findings(self) -> list[Finding]:
        """Return the findings in the order in which they were made."""
        return [
            replace(first, detail=f"{first.detail}; broken in {self._slots[key]:,} slots")
            if self._slots[key] > 1
            else first
            for key, first in self._first.items()
        ]
