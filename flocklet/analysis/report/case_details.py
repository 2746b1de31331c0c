"""The report's "In detail" section: one case over time, by device, and as a replay."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from flocklet.analysis.charts.devices import interruptions, slots_served
from flocklet.analysis.charts.estimates import coverage_against_cost
from flocklet.analysis.charts.latency import latency_by_device, latency_parts
from flocklet.analysis.charts.over_time import coverage_over_time, metrics_over_time
from flocklet.analysis.charts.style import Styles
from flocklet.analysis.charts.swarm import MAX_POLICIES, swarm
from flocklet.analysis.comparison import Comparison
from flocklet.analysis.replay_frames import ReplayFrames
from flocklet.analysis.report.case_runs import CaseRuns, open_case
from flocklet.analysis.report.fairness import WorstServed, diagnosis_charts, worst_served_table
from flocklet.analysis.report.figure_files import Chart, FigureFiles, Picture
from flocklet.analysis.report.frame_selection import select_frames
from flocklet.analysis.report.replay import replay_data
from flocklet.analysis.report.sampling import omissions_text, spread
from flocklet.analysis.report.source import Source

_SWARM_METRICS = (
    *("jain", "switching_rate", "return_rate"),
    *("load_balance", "connectivity", "distance"),
)
_MAX_SCENARIOS, _CASES_OF_FEW_SCENARIOS = 8, 3
_BOUND_EFFORT, _BOUND_EFFORT_IN_ALL = 300, 400
"""How many slots' upper bounds to compute, for one case and in all, if the crowd is small."""


@dataclass(frozen=True)
class CaseDetails:
    """One case's figures, and its replay if its tables were kept."""

    name: str
    pictures: list[Picture]
    replay: dict[str, Any] | None
    worst_served: WorstServed | None


def case_details(source: Source, styles: Styles, figures: FigureFiles) -> Iterator[CaseDetails]:
    """Detail the middle case of each scenario, or three cases if there are few scenarios."""
    comparison = source.comparison
    by_scenario = comparison.case_of_run.groupby(comparison.summary["scenario"], sort=False)
    middles = [cases[(len(cases) - 1) // 2] for cases in by_scenario.unique()]
    names = spread(middles, _MAX_SCENARIOS)
    if len(names) < _CASES_OF_FEW_SCENARIOS:
        names = spread(comparison.cases, _CASES_OF_FEW_SCENARIOS)
    has_tables = not source.manifest["metrics_only"]
    effort = min(_BOUND_EFFORT, _BOUND_EFFORT_IN_ALL // len(names)) * has_tables
    for name in names:
        alone = comparison.only([name])
        case = open_case(alone.summary, source.open_run)
        own = {policy: styles[policy] for policy in case.runs}
        charts, replay = [*_over_time(case, alone, own, effort), _costs(alone, styles)], None
        worst = None
        if has_tables:
            frames, omissions = select_frames(case, len(names))
            about = f"Seed {frames.seed}.{omissions_text(omissions)}"
            about += " The counts are of the whole crowd." * bool(omissions)
            replay = {**replay_data(name, frames), "about": about}
            charts += [*_by_device(case, alone, own), _last_slot(frames, about)]
            diagnoses = case.diagnoses()
            charts += diagnosis_charts(case, diagnoses, own)
            worst = worst_served_table(case, diagnoses)
        suffix = name if len(comparison.cases) > 1 else ""
        yield CaseDetails(name, [figures.add(*chart, suffix) for chart in charts], replay, worst)


def _over_time(case: CaseRuns, alone: Comparison, styles: Styles, effort: int) -> Iterator[Chart]:
    timelines, bound = case.timelines(), case.bound(effort)
    seconds = case.settings["trace"]["slot_seconds"]
    skipped = len(case.drawn) < case.slots
    basis = _runs_text(len(case.seeds), alone, styles)
    basis += omissions_text([f"{len(case.drawn)} of the {case.slots:,} slots"] * skipped)
    caption = "Served ÷ present devices. " + basis
    if bound is not None:
        caption += (
            " No placement of this fleet can exceed the upper bound, which ignores max_step and "
            "may be unreachable."
        )
        if len(bound) < len(case.drawn):
            caption += f" To save time it is worked out for {len(bound)} of the slots."
    elif effort:
        caption += " These runs are too large to work out the upper bound here."
    figure = coverage_over_time(timelines, bound, seconds, styles)
    yield Chart("coverage", figure, "Coverage over time", caption)
    caption = "Jain’s index covers all slots so far; the other panels cover one slot. " + basis
    figure = metrics_over_time(timelines, _SWARM_METRICS, 3, seconds, styles)
    yield Chart("over-time", figure, "Fairness, stability and formation over time", caption)
    if "in_service" in alone.metrics:
        figure = metrics_over_time(timelines, ["in_service"], 1, seconds, styles)
        caption = "The share of the fleet that is in the air and not on a trip for a swap. " + basis
        yield Chart("in-service", figure, "Cloudlets in service over time", caption)
    if "latency_ms" in alone.metrics:
        caption = (
            "Means over all tasks and seeds, with the total’s 95 % interval where there is one."
        )
        yield Chart("latency", latency_parts(alone.means), "Latency and its parts", caption)
        figure = metrics_over_time(timelines, ["latency_ms", "deadline_met"], 1, seconds, styles)
        caption = "Each slot is taken to be in its steady state. " + basis
        yield Chart("latency-over-time", figure, "Latency and deadlines over time", caption)


def _costs(alone: Comparison, styles: Styles) -> Chart:
    finished = {
        name: style for name, style in styles.items() if name in set(alone.summary["policy"])
    }
    caption = (
        "Large marks are means, with 95 % intervals where there are several seeds; small ones are "
        "single runs, up to 200 a policy. Energy includes hovering, which takes more power than "
        "flying at a moderate speed."
    )
    figure = coverage_against_cost(alone.summary, alone.means, finished)
    return Chart("cost", figure, "Coverage against distance and energy", caption)


def _by_device(case: CaseRuns, alone: Comparison, styles: Styles) -> Iterator[Chart]:
    services = case.services()
    basis = _runs_text(services.seeds, alone, styles) + services.limits
    caption = "A device that arrives late or leaves early has fewer slots to be served in. " + basis
    figure = slots_served(services.tables, services.slots, styles)
    yield Chart("slots-served", figure, "Slots served for each device", caption)
    caption = "A switch straight back goes from cloudlet A to B to A in three slots. " + basis
    figure = interruptions(services.tables, styles)
    yield Chart("interruptions", figure, "Outages and switches by device", caption)
    first = next(iter(services.tables.values()))[0]
    if "latency_ms" in first and first["latency_ms"].notna().any():
        figure = latency_by_device(services.tables, styles)
        caption = "Each device counts once, with the means over its own tasks. " + basis
        yield Chart("latency-by-device", figure, "Latency and deadlines by device", caption)


def _last_slot(frames: ReplayFrames, about: str) -> Chart:
    present = next(iter(frames.by_policy.values())).slots["present"]
    slot = int(present.index[present > 0].max()) if present.any() else 0
    caption = f"Circles are ranges, which the rules measure between cells. {about}"
    if len(frames.by_policy) > MAX_POLICIES:
        caption += f" Only the first {MAX_POLICIES} policies are drawn."
    return Chart("swarm", swarm(frames, slot), f"The swarm in slot {slot}", caption)


def _runs_text(seeds: int, alone: Comparison, styles: Styles) -> str:
    """Say which runs a figure is drawn from."""
    text = f"Means over {seeds} seeds, with 95 % intervals." if seeds > 1 else "One seed."
    if seeds * len(styles) < len(alone.summary):
        text += (
            f" Limited to {seeds * len(styles):,} of the case’s {len(alone.summary):,} runs, from "
            "the first seeds that every policy shown finished."
        )
    return text
