"""The report's diagnosis of one case, and its figures of coverage against what it costs devices."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from flocklet.analysis.charts.fairness import MAX_MAPS, causes, maps, spread_of_service
from flocklet.analysis.charts.pareto import trade_offs
from flocklet.analysis.charts.style import Styles
from flocklet.analysis.comparison import Comparison, printable
from flocklet.analysis.fairness.diagnosis import CAUSES
from flocklet.analysis.fairness.service import worst_served
from flocklet.analysis.pareto import choice_keys, pareto_front, world_keys
from flocklet.analysis.ranking import ranking_to_show, switching_metric
from flocklet.analysis.report.case_runs import CaseRuns, Diagnoses
from flocklet.analysis.report.figure_files import Chart, FigureFiles, Picture
from flocklet.analysis.report.sampling import spread

_MAX_WORLDS, _WORST_DEVICES = 8, 5


class WorstServed(NamedTuple):
    """A table of each policy's worst-served devices."""

    caption: str
    headings: list[str]
    rows: Mapping[str, list[list[str]]]


def diagnosis_charts(case: CaseRuns, found: Diagnoses, styles: Styles) -> Iterator[Chart]:
    """Yield the causes, the maps, and the spread of service."""
    diagnoses, limits = found
    seeds = len(next(iter(diagnoses.values())))
    basis = f"Means over the first {seeds} seeds." if seeds > 1 else f"Seed {case.seeds[0]}."
    caption = f"Each slot in which a device went unserved has one cause. {basis}{limits}"
    yield Chart("causes", causes(diagnoses), "Why devices went unserved", caption)

    caption = (
        "Each square counts what happened to the devices in it. Grey squares had devices, but no "
        f"such event. Seed {case.seeds[0]}.{limits}"
    )
    if len(diagnoses) > MAX_MAPS:
        caption += f" Only the first {MAX_MAPS} policies are drawn."
    figure = maps(diagnoses, case.settings["grid"]["cell"])
    yield Chart("outage-maps", figure, "Where outages and switches happened", caption)

    caption = (
        "Left: the Lorenz curve of slots served ÷ slots present. Right: a stay ends with a switch, "
        f"an outage, the device’s departure or the end of the run. {basis}{limits}"
    )
    figure = spread_of_service(diagnoses, case.settings["trace"]["slot_seconds"], styles)
    yield Chart("spread", figure, "The spread of service, and time with one cloudlet", caption)


def worst_served_table(case: CaseRuns, found: Diagnoses) -> WorstServed:
    """List the first seed's worst-served devices, under the trace's ids if it has any."""
    worst = {
        policy: case.first.with_trace_ids(worst_served(runs[0], _WORST_DEVICES))
        for policy, runs in found.by_policy.items()
    }
    first = next(iter(worst.values()))
    columns = {"trace_id": "Id in the trace", "group": "Group", "device": "Number"}
    columns = {name: title for name, title in columns.items() if name in first}
    columns |= {"slots_present": "Slots present", "slots_served": "Served"}
    for cause in CAUSES:
        if any(table[name := cause.replace(" ", "_")].any() for table in worst.values()):
            columns[name] = cause.capitalize()
    columns["switches"] = "Switches"
    rows = {
        printable(policy): table[list(columns)].astype(str).map(printable).to_numpy().tolist()
        for policy, table in worst.items()
    }
    caption = f"Their unserved slots are counted by cause. Seed {case.seeds[0]}."
    return WorstServed(caption + found.limits, list(columns.values()), rows)


def trade_off_pictures(
    comparison: Comparison, styles: Styles, figures: FigureFiles
) -> list[Picture]:
    """Draw the Pareto fronts of each world, or of the mean over several scenarios."""
    shown = ranking_to_show(comparison) or comparison
    metrics = [name for name in (switching_metric(shown), "worst_tenth") if name in shown.metrics]
    keys, choices = world_keys(shown), choice_keys(shown)
    worlds = list(shown.summary.groupby(keys, sort=False, dropna=False))
    caption = (
        "Means, with 95 % intervals where there are several seeds. No choice beats one on the "
        "Pareto front in both means."
    )
    if parameters := [key for key in choices if not key.startswith("swarm.")]:
        caption += printable(f" Labels give {', '.join(parameters)}.")
    if len(worlds) > _MAX_WORLDS:
        caption += f" Limited to {_MAX_WORLDS} of {len(worlds):,} such figures."
    pictures = []
    for values, runs in spread(worlds, _MAX_WORLDS):
        fronts = {name: pareto_front(replace(shown, summary=runs), name) for name in metrics}
        if any(len(points) > 1 for points in fronts.values()):
            name = replace(shown, varied=keys[1:]).case_name(values)
            figure, suffix = trade_offs(fronts, choices, styles), name * (len(worlds) > 1)
            pictures.append(figures.add("trade-offs", figure, name, caption, suffix))
    return pictures
