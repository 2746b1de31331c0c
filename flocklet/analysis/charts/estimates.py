"""Figures of whole runs: means or differences side by side, and coverage against its cost."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from flocklet.analysis.charts.style import (
    GUIDE,
    PolicyStyle,
    Styles,
    label,
    legend,
    log_if_wide,
    number_axis,
    panels,
)
from flocklet.analysis.comparison import value_text
from flocklet.analysis.measures import measure

_COSTS = ("distance", "energy_joules")
_MAX_DOTS = 200


def side_by_side(
    estimates: pd.DataFrame,
    case_keys: Sequence[str],
    metrics: Sequence[str],
    styles: Styles,
    baseline: str | None = None,
) -> Figure:
    """Draw a panel a metric from `means`, or from the `differences` to a `baseline`.

    One case has a line for each policy. Several have a line each, shared by the policies.
    """
    cases = estimates[list(case_keys)].drop_duplicates()
    numbers = estimates.groupby(list(case_keys), sort=False, dropna=False).ngroup()
    differing = [key for key in case_keys if cases[key].nunique(dropna=False) > 1]
    alone = not differing
    names = [", ".join(map(value_text, row)) for row in cases[differing].itertuples(index=False)]
    lines = [label(name) for name in (styles if alone else names)]
    inches = 0.22 if alone else 0.1 + 0.055 * len(styles)
    figure, grid = panels(len(metrics), 3, 0.55 + inches * len(lines), share_y=True)
    for axes, metric in zip(grid, metrics, strict=True):
        rows = estimates[estimates["metric"] == metric]
        for place, (policy, style) in enumerate(styles.items()):
            own = rows[rows["policy"] == policy]
            offset = place if alone else 0.75 * ((place + 0.5) / len(styles) - 0.5)
            heights = numbers[own.index].to_numpy(float) + offset
            axes.hlines(heights, own["low"], own["high"], style.colour, linewidth=1.2)
            axes.plot(
                own["mean"].to_numpy(), heights, style.marker, color=style.colour, markersize=4
            )
        for line in range(1, len(cases), 2):
            axes.axhspan(line - 0.5, line + 0.5, color="#f2f2f2", linewidth=0, zorder=0)
        axes.margins(x=0.1)
        number_axis(axes.xaxis, ticks=5 if rows["mean"].abs().max() < 1000 else 3)
        if baseline is not None:
            axes.axvline(0, color=GUIDE, linewidth=0.7, zorder=1)
        elif not log_if_wide(axes, "x", rows["mean"]) and alone:
            _bars(axes, rows, styles)
        axes.set_xlabel(measure(metric).label if baseline is None else measure(metric).short_label)
        axes.tick_params(axis="y", length=0)
    grid[0].set_yticks(range(len(lines)), lines)
    grid[0].set_ylim(len(lines) - 0.5, -0.5)
    if baseline is not None:
        figure.supxlabel(f"Difference from {label(baseline)}", fontsize="medium")
    if not alone:
        figure.supylabel(label(", ".join(differing), 60), fontsize="medium")
        legend(figure, styles)
    return figure


def coverage_against_cost(runs: pd.DataFrame, means: pd.DataFrame, styles: Styles) -> Figure:
    """Draw one case's runs as dots, and each policy's means with their intervals."""
    figure, grid = panels(len(_COSTS), 2, 2.3, share_y=True)
    for axes, cost in zip(grid, _COSTS, strict=True):
        for policy, style in styles.items():
            own = runs[runs["policy"] == policy].head(_MAX_DOTS)
            dots = own[[cost, "coverage"]].to_numpy(float).T
            axes.plot(*dots, style.marker, color=style.colour, markersize=3, alpha=0.35, mew=0)
            estimates = means[means["policy"] == policy].set_index("metric")
            cross(axes, estimates.loc[cost], estimates.loc["coverage"], style)
        axes.set_xlabel(measure(cost).label)
        axes.margins(0.08)
    grid[0].set_ylabel(measure("coverage").label)
    legend(figure, styles)
    return figure


def _bars(axes: Axes, rows: pd.DataFrame, styles: Styles) -> None:
    """Draw bars from 0, so that a small difference looks small."""
    places = [list(styles).index(policy) for policy in rows["policy"]]
    colours = [styles[policy].colour for policy in rows["policy"]]
    axes.barh(places, rows["mean"], 0.65, color=colours, alpha=0.3, linewidth=0)
    axes.set_xlim(0, 1.08 * rows[["mean", "high"]].max(axis=None) or 1)


def cross(axes: Axes, across: pd.Series, up: pd.Series, style: PolicyStyle) -> None:
    """Draw two means as one mark, with a line for each interval."""
    x, y = across["mean"], up["mean"]
    xs, ys = [across["low"], across["high"], np.nan, x, x], [y, y, np.nan, up["low"], up["high"]]
    axes.plot(xs, ys, color=style.colour, linewidth=1)
    axes.plot(x, y, style.marker, color=style.colour, markersize=6.5, markeredgecolor="white")
