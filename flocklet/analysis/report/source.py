"""What a report is made from."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import pandas as pd
from numpy.typing import NDArray

from flocklet.analysis.comparison import Comparison
from flocklet.runtime.arrays import Ints

Columns = dict[str, NDArray[Any]]

OPTIONAL = ("can_connect", "could_stay")
"""Columns that `parts` leaves out if the table lacks them."""


class StoredRun(Protocol):
    """A finished run, whose tables may be too large to hold."""

    @property
    def description(self) -> Mapping[str, Any]:
        """The content of run.json."""

    def parts(self, table: str, columns: Sequence[str] | None, slots: Ints) -> Iterator[Columns]:
        """Yield, in at least one part, these columns (None: all) of the ascending `slots`."""

    @property
    def with_trace_ids(self) -> Callable[[pd.DataFrame], pd.DataFrame]:
        """Adds the trace's ids and groups, if there are any, to a table by device."""


@dataclass(frozen=True)
class Source:
    """A results folder."""

    manifest: Mapping[str, Any]
    comparison: Comparison
    notes: Sequence[str]
    failures: pd.DataFrame
    """A row of text for each run that raised."""
    open_run: Callable[[str], StoredRun]
    groups: Comparison | None = None
    """With ``group`` as one more varied key, if the trace has groups."""
