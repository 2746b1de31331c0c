"""One run's tables as DataFrames."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from numbers import Integral
from typing import TYPE_CHECKING, Any

from flocklet.results.from_tables import Values, metrics_by_group, newer_measures
from flocklet.results.layout import (
    RUN_FILE,
    Store,
)
from flocklet.results.trace_ids import TRACE_IDS, with_trace_ids
from flocklet.runtime.errors import InputError

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from flocklet.analysis.fairness.diagnosis import Diagnosis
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
        return self._row | self._newer_measures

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
        latency_ms and deadline_met are its means over them. With a trace, this and the other
        tables by device also have its `trace_id`, and its `group` if the trace has groups.
        """
        from flocklet.analysis.fairness.by_device import by_device

        return self._with_trace_ids(by_device(self.devices))

    def worst_served(self, count: int = 10) -> "pd.DataFrame":
        """Return `by_device` for the devices with the least `share_served`, the worst first.

        It has a column for each cause of `outages`, with the device's unserved slots.
        """
        from flocklet.analysis.fairness.service import worst_served

        if not isinstance(count, Integral) or count < 1:
            raise InputError(f"worst_served: count = {count!r:.40}. Give a whole number from 1 up.")
        return self._with_trace_ids(worst_served(self._diagnosis, count))

    def outages(self) -> "pd.DataFrame":
        """Return a row for each slot and device that went unserved: its place, and the `cause`.

        The cause is "out of range", "landed", "blocked", "full" or "passed over".
        """
        return self._with_trace_ids(self._diagnosis.outages())

    def switches(self) -> "pd.DataFrame":
        """Return a row for each switch: its slot, device, place and two cloudlets.

        It is `forced` if the old cloudlet could no longer connect.
        """
        return self._with_trace_ids(self._diagnosis.switches())

    def stays(self) -> "pd.DataFrame":
        """Return a row for each unbroken time that a device spent with one cloudlet."""
        stays, seconds = self._diagnosis.stays(), self.settings["trace"]["slot_seconds"]
        return self._with_trace_ids(stays.assign(seconds=stays["slots"] * seconds))

    def lorenz(self) -> "pd.DataFrame":
        """Return the Lorenz curve: the share of all `service` that the worst-served `devices` get.

        A device's service is its slots served ÷ its slots present.
        """
        from flocklet.analysis.fairness.service import lorenz

        return lorenz(self.by_device())

    def by_group(self) -> "pd.DataFrame":
        """Return a row for each value of the trace's column ``group``, with its metrics."""
        import pandas as pd

        if not (groups := self._description.get("groups")):
            raise InputError(
                f"{self._place}: it has no groups. They come from a trace's column 'group'."
            )
        table = pd.DataFrame.from_dict(groups, "index", float)
        return table.rename_axis("group").reset_index()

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

        values = pd.Series(self.summary, dtype=object).dropna()
        return str(values.to_frame().to_html(header=False))

    def _streamed(self) -> "StreamedRun":
        from flocklet.results.reporting import StreamedRun

        return StreamedRun(self._description, self._parquet, self._with_trace_ids)

    @cached_property
    def _diagnosis(self) -> "Diagnosis":
        from flocklet.analysis.fairness.diagnosis import Diagnosis

        return Diagnosis(self.devices, self.cloudlets)

    @cached_property
    def _newer_measures(self) -> Values:
        return newer_measures(self._description, self._table)

    def _measure_groups(self) -> dict[str, Values]:
        import pandas as pd

        if "group" not in self._with_trace_ids(pd.DataFrame({"device": [0]})):
            return {}
        seconds = self.settings["trace"]["slot_seconds"]
        return metrics_by_group(self._with_trace_ids(self.devices), self.cloudlets, seconds)

    def _with_trace_ids(self, table: "pd.DataFrame") -> "pd.DataFrame":
        if TRACE_IDS not in self._description["sha256"]:
            return table
        try:
            return with_trace_ids(self._store, table)
        except (OSError, ValueError, LookupError, AttributeError) as error:
            raise InputError(
                f"{self._place}: {TRACE_IDS} is missing or damaged. Run it again."
            ) from error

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
