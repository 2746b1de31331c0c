"""The figures that every problem shares: its map, a trade-off, and a comparison of methods."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from flocklet.files.figures import COLOURS, PLAIN_NUMBERS, figure_style
from flocklet.static_placement.maps.labels import Labels
from flocklet.static_placement.problem import AnyProblem
from flocklet.static_placement.result import PlacementResult, format_gap, format_number


def result_figures(
    problem: AnyProblem, instance: Any, plan: Any, result: PlacementResult
) -> dict[str, Figure]:
    """Draw the ``map`` if there is a plan, and the ``front`` if there is one."""
    figures = {} if plan is None else {"map": map_figure(problem, instance, plan, result)}
    return figures | ({"front": front_figure(problem, result)} if result.front else {})


def map_figure(problem: AnyProblem, instance: Any, plan: Any, result: PlacementResult) -> Figure:
    """Draw a plan. The title gives what was minimised, and what is proven of it."""

    def stated(name: str) -> str:
        label, _, unit = problem.objectives.get(name, name.capitalize()).partition(" (")
        return f"{label} {format_number(result.objectives[name])} {unit.removesuffix(')')}".strip()

    minimised, lines = _minimised(problem, result), [_heading(problem, result)]
    lines += [f"{stated(name)}: {_proof(result, name)}" for name in minimised]
    others = [stated(name) for name in problem.objectives if name not in minimised]
    if others and (result.status == "partial" or not problem.trade_off):
        lines.append("; ".join(others).capitalize())
    with figure_style():
        figure = Figure(figsize=(7, 6.6))
        problem.draw(figure, instance, plan)
        _title(figure, *lines)
    return figure


def front_figure(problem: AnyProblem, result: PlacementResult) -> Figure:
    """Plot the second objective against the first along a front, and label its ends."""
    (first, across), (second, up) = list(problem.objectives.items())[:2]
    rows = sorted((row["objectives"][first], row["objectives"][second]) for row in result.front)
    points, proof = np.array(rows), "proven" if result.status == "optimal" else "not proven"
    with figure_style():
        figure = Figure(figsize=(5.5, 4))
        axes = figure.subplots()
        axes.step(*points.T, where="post", marker="o", markersize=4, linewidth=0.8)
        ends = np.unique(points[[0, -1]], axis=0)
        names = [f"({format_number(end[0])}; {format_number(end[1])})" for end in ends]
        Labels(axes, names, np.vstack([ends, points]), np.full(len(ends) + len(points), 16))
        axes.set(xlabel=across, ylabel=up)
        axes.margins(0.1)
        axes.locator_params(nbins=6)
        axes.xaxis.set_major_formatter(PLAIN_NUMBERS)
        axes.yaxis.set_major_formatter(PLAIN_NUMBERS)
        _title(figure, _heading(problem, result), f"Points on the front: {len(rows)} ({proof})")
    return figure


def comparison_figure(problem: AnyProblem, results: Sequence[PlacementResult]) -> Figure:
    """Draw a panel of bars for each objective, and one for the time taken."""
    labels = {**problem.objectives, **problem.breakdown}
    rows = math.ceil((len(labels) + 1) / 5)
    columns = math.ceil((len(labels) + 1) / rows)
    names = [
        each.method if each.status in ("optimal", "feasible") else f"{each.method} ({each.status})"
        for each in results
    ]
    with figure_style():
        figure = Figure(figsize=(1 + 2.2 * columns, 0.5 + rows * (0.45 + 0.38 * len(results))))
        panels = figure.subplots(rows, columns, sharey=True, squeeze=False).ravel()
        for axes, (name, label) in zip(panels, labels.items(), strict=False):
            values = [each.objectives.get(name) for each in results]
            proofs = [""] * len(results)
            if any(each.bounded for each in results):
                proofs = [
                    _proof(each, name) * (name in _minimised(problem, each)) for each in results
                ]
            _bars(axes, label, values, proofs)
        seconds = [round(float(f"{each.seconds:.2g}"), 3) for each in results]
        _bars(panels[len(labels)], "Time (s)", seconds, [""] * len(results))
        panels[0].set_yticks(range(len(names)), names)
        panels[0].invert_yaxis()
        _title(figure, f"{problem.title}: the methods compared")
    return figure


def _heading(problem: AnyProblem, result: PlacementResult) -> str:
    partial = ", which misses a requirement" if result.status == "partial" else ""
    return f"{problem.title} by {result.method}{partial}"


def _title(figure: Figure, *lines: str) -> None:
    figure.suptitle("\n".join(lines), x=0.012, ha="left", fontsize=10, linespacing=1.35)


def _minimised(problem: AnyProblem, result: PlacementResult) -> list[str]:
    """Return the objectives of a result that has a plan, the one with the bound first."""
    names = [result.bounded, *(problem.trade_off or list(problem.objectives)[:1])]
    return [name for name in dict.fromkeys(names) if name and name in result.objectives]


def _proof(result: PlacementResult, name: str) -> str:
    if result.status == "partial":
        return "no bound"  # A bound holds only for plans that meet every requirement.
    if name == result.bounded and result.status == "optimal":
        return "proven optimal"
    if name == result.bounded:
        return _distance_from(result.bound, result.gap)
    if name == result.second_objective and result.second_bound is not None:
        distance = _distance_from(result.second_bound, result.second_gap)
        return f"{distance} at this {result.bounded}"
    return "no bound"


def _distance_from(bound: float | None, gap: float | None) -> str:
    if gap is None:
        return f"lower bound {format_number(bound)}"
    return f"gap {format_gap(gap)}" if gap else "proven optimal"


def _bars(axes: Axes, label: str, values: Sequence[float | None], proofs: Sequence[str]) -> None:
    widths = [value if value is not None and math.isfinite(value) else 0 for value in values]
    bars = axes.barh(range(len(values)), widths, 0.7, color=COLOURS)
    texts = [f"{format_number(a)}\n{b}".strip() for a, b in zip(values, proofs, strict=True)]
    for text in axes.bar_label(bars, texts, padding=3, fontsize=7.5):
        text.set_in_layout(False)
    longest = max(len(line) for text in texts for line in text.splitlines())
    axes.set(xlim=(0, (max(widths) or 1) / max(0.96 - 0.03 * longest, 0.15)), xticks=[])
    axes.spines["bottom"].set_visible(False)
    axes.tick_params(left=False)
    axes.set_title(label, loc="left", fontsize=9)
