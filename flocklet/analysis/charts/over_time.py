"""Figures of one case slot by slot. Each takes every policy's `by_slot` frame."""

from collections.abc import Mapping, Sequence

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from flocklet.analysis.charts.style import (
    GUIDE,
    Styles,
    curve,
    keep_within,
    legend,
    number_axis,
    panels,
)
from flocklet.analysis.measures import measure
from flocklet.world.metric import SHARE

Timelines = Mapping[str, pd.DataFrame]


def coverage_over_time(
    timelines: Timelines, bound: pd.Series | None, slot_seconds: float, styles: Styles
) -> Figure:
    """Draw coverage, under the `bound` of the slots in its index."""
    figure, (axes,) = panels(1, 1, 2.6)
    more = {}
    if bound is not None:
        every_slot = len(bound) == timelines[next(iter(styles))]["slot"].nunique() > 1
        (more["upper bound"],) = axes.plot(
            bound.index, bound.to_numpy(), "--" if every_slot else "_", color=GUIDE, linewidth=1
        )
    _draw(axes, timelines, "coverage", styles)
    number_axis(axes.xaxis, whole=True, ticks=10)
    number_axis(axes.yaxis, ticks=6)
    axes.grid(axis="y", color="#e6e6e6", linewidth=0.6)
    axes.set_axisbelow(True)
    axes.set_xlabel(_slot_label(slot_seconds))
    legend(figure, styles, more)
    return figure


def metrics_over_time(
    timelines: Timelines, metrics: Sequence[str], columns: int, slot_seconds: float, styles: Styles
) -> Figure:
    """Draw a panel for each metric."""
    figure, grid = panels(len(metrics), columns, 1.9)
    for axes, metric in zip(grid, metrics, strict=True):
        _draw(axes, timelines, metric, styles)
        number_axis(axes.xaxis, whole=True, ticks=5)
    for axes in grid[-columns:]:
        axes.set_xlabel(_slot_label(slot_seconds))
    figure.align_ylabels()
    legend(figure, styles)
    return figure


def _draw(axes: Axes, timelines: Timelines, metric: str, styles: Styles) -> None:
    for policy, style in styles.items():
        rows = timelines[policy][timelines[policy]["metric"] == metric]
        curve(axes, rows["slot"], rows, style)
    last = max(rows["slot"].max(), 1)
    axes.set_xlim(-0.04 * last, 1.04 * last)
    axes.set_ylabel(measure(metric).label)
    keep_within(axes, 0, 1 if measure(metric).unit == SHARE else float("inf"))


def _slot_label(seconds: float) -> str:
    return f"Slot ({seconds:g} s each)"
