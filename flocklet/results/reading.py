"""Opening a results folder as DataFrames."""

import os
from collections.abc import Sequence
from functools import cached_property
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

from flocklet.analysis.shared_runs import sharing_notes
from flocklet.files.toml import read_json
from flocklet.results.layout import (
    FAILURES,
    FORMAT_VERSION,
    MANIFEST,
    RUNS,
    OnDisk,
)
from flocklet.results.notes import Note, gather_notes
from flocklet.results.run import Run
from flocklet.runtime.arguments import as_path
from flocklet.runtime.errors import InputError, suggest

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from flocklet.analysis.comparison import Comparison
    from flocklet.analysis.report.source import Source
    from flocklet.user_code.functions import FunctionLike

_MAX_ROWS_SHOWN = 60


class NewerFormatError(InputError):
    """A later Flocklet wrote the folder."""


class Results:
    """A results folder. Get one from `open_results`, `compare` or `sweep`.

    A case is a scenario with one value of each varied key. `means`, `differences` and `by_slot`
    average over the seeds of one case, and share their last columns: `metric`; `n`, the seeds in
    which it is defined; `mean`; and `low` and `high`, the ends of the mean's 95 % interval
    (Student's t), which are NaN if `n` is below 2.
    """

    def __init__(self, folder: Path, manifest: dict[str, Any]) -> None:
        self.folder = folder
        self._manifest = manifest

    @cached_property
    def summary(self) -> "pd.DataFrame":
        """A row for each finished run: its labels, the varied keys and every metric.

        A varied parameter that the run's policy or rule does not have is empty. The other methods
        count such a run under each of the values.
        """
        return self._read[0].copy()

    def means(self) -> "pd.DataFrame":
        """Return a row for each case, policy and metric."""
        return self._comparison.means.copy()

    def differences(self, baseline: str | None = None) -> "pd.DataFrame":
        """Return `policy` minus `baseline`, seed by seed: a row for each case, pair and metric.

        Without a `baseline`, each policy is compared with each one that was named before it.
        A seed counts only where both runs finished.
        """
        policies = self._comparison.policies
        if baseline is not None and baseline not in policies:
            advice = suggest(str(baseline), policies)
            raise InputError(f"{self.folder}: it has no policy '{baseline}'. {advice}")
        return self._comparison.differences(baseline)

    def ranking(self) -> "pd.DataFrame":
        """Return `means` averaged over the scenarios, with the best coverage first.

        Where ``omcp`` ran, it adds the metric share_of_omcp. Varied keys are kept apart.
        """
        from flocklet.analysis.ranking import ranking

        return ranking(self._comparison).means

    def by_slot(self) -> "pd.DataFrame":
        """Return a row for each case, policy, slot and metric of `Run.slots`.

        It adds each slot's switching_rate and return_rate, over the devices served in that slot.
        """
        from flocklet.analysis.timeline import by_case_and_slot

        return by_case_and_slot(self._comparison, lambda name: self.run(name).slots)

    def by_group(self) -> "pd.DataFrame":
        """Return `means` for each value of the trace's column ``group``."""
        if self._groups is None:
            raise InputError(
                f"{self.folder}: it has no groups. They come from a trace's column 'group'."
            )
        return self._groups.means.copy()

    def worst_served(self, count: int = 10) -> "pd.DataFrame":
        """Return `Run.worst_served` of every run, after the run's case, policy and seed."""
        import pandas as pd

        runs = self._read[0][[*self._comparison.case_keys, "policy", "seed", "run"]]
        tables = [
            runs.iloc[[row]].merge(self.run(name).worst_served(count), "cross")
            for row, name in enumerate(runs["run"])
        ]
        return pd.concat(tables, ignore_index=True)

    def pareto_front(self, against: str = "switching_rate") -> "pd.DataFrame":
        """Return the means of coverage and of one more metric, for each case and policy.

        `on_front` says that no other policy, rule or parameter is as good in both means and better
        in one. Each scenario, and each value of any other varied key, has a front of its own.
        """
        from flocklet.analysis.measures import measure
        from flocklet.analysis.pareto import pareto_front

        known = [name for name in self._comparison.metrics[1:] if measure(name).better]
        if against not in known:
            advice = suggest(str(against), known)
            raise InputError(f"{self.folder}: it has no front against '{against}'. {advice}")
        return pareto_front(self._comparison, against)

    def report(self, *, metrics: "FunctionLike | Sequence[FunctionLike]" = ()) -> Path:
        """Write report.html and figures/ into the folder, and return the page's path.

        `metrics` are functions of a `Run`. They are first added to the stored runs and the summary.
        """
        from flocklet.results.reporting import write_report

        if metrics:
            from flocklet.results.adding_metrics import add_metrics

            add_metrics(self.folder, list(self._read[0]["run"]), metrics)
            for known in ("summary", "_read"):
                vars(self).pop(known, None)
        return write_report(self.folder, self._source())

    def figures(self) -> dict[str, "Figure"]:
        """Draw the report's figures, and return them by name. Nothing is written."""
        from flocklet.results.reporting import report_figures

        return report_figures(self._source())

    def run(self, name: str) -> Run:
        """Open the run that has this name in the summary's ``run`` column."""
        folder = self.folder / RUNS / str(name)
        if folder.name != name or not folder.is_dir():
            advice = suggest(str(name), self.summary["run"][:20])
            raise InputError(f"{self.folder}: there is no run '{name}'. {advice}")
        return Run(OnDisk(folder), str(folder))

    def __repr__(self) -> str:
        return f"<Results {self.folder}>"

    def __fspath__(self) -> str:
        """Stand for the folder wherever a path is taken, as in ``check(results)``."""
        return str(self.folder)

    def _repr_html_(self) -> str:
        """Show the table that ``flocklet run`` prints."""
        import pandas as pd

        comparison = self._comparison
        rows = [
            {"case": row.case, "policy": row.policy, "seeds": row.runs, **row.cells}
            for row in comparison.rows(comparison.headline)
        ]
        table = pd.DataFrame(rows).to_html(index=False, max_rows=_MAX_ROWS_SHOWN)
        return f"<p>{escape(str(self.folder))}: mean ± half the 95 % interval</p>{table}"

    def _source(self) -> "Source":
        from flocklet.analysis.report.source import Source
        from flocklet.results.reporting import read_failures

        notes = [note.text for note in self._notes]
        known = self._manifest, self._comparison, notes, read_failures(self.folder / FAILURES)
        return Source(*known, lambda name: self.run(name)._streamed(), self._groups)

    @cached_property
    def _read(self) -> "tuple[pd.DataFrame, Comparison]":
        from flocklet.results.summary import read_summary

        return read_summary(self.folder, self._manifest, self._newer_measures)

    def _newer_measures(self, name: str) -> dict[str, float | None]:
        try:
            return Run(OnDisk(self.folder / RUNS / Path(name).name), name)._newer_measures
        except InputError:  # The summary of a damaged run can still be read.
            return {}

    @cached_property
    def _groups(self) -> "Comparison | None":
        from flocklet.analysis.fairness.groups import by_group

        if all("generator" in case["settings"]["trace"] for case in self._manifest["cases"]):
            return None
        return by_group(
            self._comparison, lambda name: self.run(name)._description.get("groups", {})
        )

    @property
    def _comparison(self) -> "Comparison":
        return self._read[1]

    @cached_property
    def _notes(self) -> list[Note]:
        runs = self._read[0]
        named = zip(runs["run"], runs["policy"], strict=True)
        notes = gather_notes((name, policy, self.run(name).notes) for name, policy in named)
        return [*(Note(text, is_general=True) for text in sharing_notes(self._manifest)), *notes]


def open_results(folder: str | os.PathLike[str]) -> Results:
    """Open a folder that ``flocklet run`` or ``flocklet sweep`` wrote."""
    path = as_path(folder, "open_results")
    return Results(path, read_manifest(path))


def read_manifest(folder: Path) -> dict[str, Any]:
    """Return the folder's manifest, or raise `InputError` if this version cannot read it."""
    path = folder / MANIFEST
    if not path.is_file():
        raise InputError(f"{folder}: it has no {MANIFEST}. Give the folder that a run wrote.")
    manifest = read_json(path)
    version = manifest.get("format_version") if isinstance(manifest, dict) else None
    if type(version) is not int or version < 1:
        raise InputError(f"{path}: it has no format_version, so Flocklet did not write it.")
    if version > FORMAT_VERSION:
        raise NewerFormatError(
            f"{path}: the results have format {version}, which is newer than format "
            f"{FORMAT_VERSION}, the last that this Flocklet reads. Upgrade Flocklet."
        )
    return dict(manifest)
