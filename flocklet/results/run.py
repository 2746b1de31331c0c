"""One run's tables as DataFrames."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import TYPE_CHECKING, Any

from flocklet.results.layout import (
    RUN_FILE,
    Store,
)
from flocklet.runtime.errors import InputError

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from flocklet.results.reporting import StreamedRun


class Run:
    """One policy on one scenario with one seed. Each table is read when it is first used."""

    def __init__(self, store: Store, place: str, description: dict[str, Any] | None = None) -> None:
        self._store, self._place = store, place
        try:
            if description is None:
                with store.open(RUN_FILE) as stream:
                    description = json.load(stream)
            self._description: dict[str, Any] = description
            self._row = dict(self._description["summary"])
            for key in ("settings", "grid", "notes", "sha256"):
                self._description[key]
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise InputError(f"{place}: {RUN_FILE} is missing or damaged. Run it again.") from error

    @property
    def summary(self) -> dict[str, Any]:
        """The run's labels and metrics. A metric that is undefined is None."""
        return dict(self._row)

    @property
    def settings(self) -> dict[str, Any]:
        """The scenario's tables with every value in force, the policy's parameters included."""
        return dict(self._description["settings"])

    @property
    def notes(self) -> list[str]:
        """What a static start or a solver did."""
        return list(self._description["notes"])

    @cached_property
    def cloudlets(self) -> "pd.DataFrame":
        """A row for each slot and cloudlet."""
        return self._table("cloudlets")

    @cached_property
    def devices(self) -> "pd.DataFrame":
        """A row for each slot and each device present in it."""
        return self._table("devices")

    @cached_property
    def slots(self) -> "pd.DataFrame":
        """The metrics of each slot."""
        return self._table("slots")

    @cached_property
    def timings(self) -> "pd.DataFrame":
        """The wall times of each slot: the one table that differs when a run is repeated."""
        return self._table("timings")

    def by_device(self) -> "pd.DataFrame":
        """Return a row for each device that appeared.

        The columns are device, slots_present, slots_served, longest_outage (in slots), switches,
        and returns: the switches straight back to the cloudlet of two slots before. With tasks,
        latency_ms and deadline_met are its means over them.
        """
        from flocklet.analysis.service import by_device

        return by_device(self.devices)

    def coverage_bound(self) -> "pd.DataFrame":
        """Return each slot's coverage, and a `bound` that no placement of its fleet can exceed."""
        from flocklet.analysis.coverage_bound import coverage_bound

        bound = coverage_bound(self.devices, self.cloudlets)
        return self.slots[["slot", "coverage"]].assign(bound=bound)

    def figures(self) -> dict[str, "Figure"]:
        """Draw the report's figures for this run alone, and return them by name."""
        from flocklet.results.reporting import run_figures

        return run_figures(self._streamed())

    def __repr__(self) -> str:
        return f"<Run {self._row['run']}>"

    def _repr_html_(self) -> str:
        """Show the run's labels and metrics."""
        import pandas as pd

        values = pd.Series(self._row, dtype=object).dropna()
        return str(values.to_frame().to_html(header=False))

    def _streamed(self) -> "StreamedRun":
        from flocklet.results.reporting import StreamedRun

        return StreamedRun(self._description, self._parquet)

    def _table(self, name: str) -> "pd.DataFrame":
        with self._parquet(name) as file:
            return file.read(use_threads=False).to_pandas()

    @contextmanager
    def _parquet(self, name: str) -> Iterator[Any]:
        import pyarrow as pa
        import pyarrow.parquet as pq

        file = f"{name}.parquet"
        if file not in self._description["sha256"]:
            raise InputError(
                f"{self._place}: only the metrics were kept. For the {name} table, run it again "
                "without --metrics-only."
            )
        try:
            with self._store.open(file) as stream:
                yield pq.ParquetFile(stream)
        except (OSError, KeyError, pa.ArrowException) as error:
            raise InputError(
                f"{self._place}: {file} is missing or damaged. Run it again."
            ) from error
