"""The figures that every problem shares: its map, a trade-off, and a comparison of methods."""

from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from flocklet.files.figures import COLOURS, figure_style
from flocklet.static_placement.problem import AnyProblem
from flocklet.static_placement.result import PlacementResult, format_number, status_text


def result_figures(
    problem: AnyProblem, instance: Any, plan: Any, result: PlacementResult
) -> dict[str, Figure]:
    """Draw the ``map`` if there is a plan, and the ``front`` if there is one."""
    figures = {} if plan is None else {"map": map_figure(problem, instance, plan, result)}
    return figures | ({"front": front_figure(problem, result)} if result.front else {})


def map_figure(problem: AnyProblem, instance: Any, plan: Any, result: PlacementResult) -> Figure:
    """Draw a plan, with its first two objectives in the title."""
    leading = list(result.objectives.items())[:2]
    figures = ", ".join(f"{name} {format_number(value)}" for name, value in leading)
    with figure_style():
        figure = Figure(figsize=(7, 6))
        problem.draw(figure, instance, plan)
        figure.suptitle(f"{problem.name}/{result.method} ({status_text(result)}): {figures}")
    return figure


def front_figure(problem: AnyProblem, result: PlacementResult) -> Figure:
    """Plot the second objective against the first along a front."""
    (first, across), (second, up) = list(problem.objectives.items())[:2]
    points = sorted((row["objectives"][first], row["objectives"][second]) for row in result.front)
    with figure_style():
        figure = Figure(figsize=(5, 3.5))
        axes = figure.subplots()
        axes.step(*zip(*points, strict=True), where="post", marker="o")
        axes.set(xlabel=across, ylabel=up, title=f"{problem.name}/{result.method}")
    return figure


def comparison_figure(problem: AnyProblem, results: Sequence[PlacementResult]) -> Figure:
    """Draw a panel of bars for each objective, and one for the time taken."""
    panels = {
        label: [result.objectives.get(name) for result in results]
        for name, label in problem.objectives.items()
    }
    panels["Time (s)"] = [float(f"{result.seconds:.3g}") for result in results]
    names = [
        each.method if each.status in ("optimal", "feasible") else f"{each.method} ({each.status})"
        for each in results
    ]
    with figure_style():
        figure = Figure(figsize=(1 + 2.2 * len(panels), 1 + 0.35 * len(results)))
        row = figure.subplots(1, len(panels), sharey=True)
        for axes, (label, values) in zip(row, panels.items(), strict=True):
            _bars(axes, label, values)
        row[0].set_yticks(range(len(names)), names)
        row[0].invert_yaxis()
    return figure


def _bars(axes: Axes, label: str, values: Sequence[float | None]) -> None:
    widths = [value if value is not None and abs(value) < float("inf") else 0 for value in values]
    bars = axes.barh(range(len(values)), widths, color=COLOURS)
    axes.bar_label(bars, [format_number(value) for value in values], padding=2, fontsize=8)
    axes.margins(x=0.35)
    axes.locator_params(axis="x", nbins=3)
    axes.set_xlabel(label)
