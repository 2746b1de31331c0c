"""Each metric against one varied key."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from flocklet.analysis.charts.style import (
    Styles,
    curve,
    keep_within,
    label,
    legend,
    log_if_wide,
    panels,
)
from flocklet.analysis.comparison import value_text
from flocklet.analysis.measures import measure
from flocklet.world.metric import SHARE

_MAX_NAMED = 8
_MAX_BARS = 15
_LETTERS_ACROSS = 22


def against_key(means: pd.DataFrame, key: str, metrics: Sequence[str], styles: Styles) -> Figure:
    """Draw a panel a metric, from the `means` of cases that differ in `key` alone."""
    numeric = means[key].dtype.kind in "iuf" and means[key].notna().all()
    figure, grid = panels(len(metrics), 3, 1.6 if numeric else 1.8)
    for axes, metric in zip(grid, metrics, strict=True):
        rows = means[means["metric"] == metric]
        (_along_numbers if numeric else _along_names)(axes, rows, key, styles)
        axes.set_ylabel(measure(metric).label, fontsize="small")
        axes.tick_params(labelsize="small")
        if measure(metric).unit == SHARE:
            keep_within(axes, 0, 1)
        elif not log_if_wide(axes, "y", rows["mean"]):
            keep_within(axes, 0, math.inf)
    for axes in grid[-3:]:
        axes.set_xlabel(label(key))
    figure.align_ylabels()
    legend(figure, styles)
    return figure


def _along_numbers(axes: Axes, rows: pd.DataFrame, key: str, styles: Styles) -> None:
    values = np.unique(rows[key])
    for policy, style in styles.items():
        if len(own := rows[rows["policy"] == policy].sort_values(key)):
            curve(axes, own[key], own, style, bars=len(values) <= _MAX_BARS)
    if not log_if_wide(axes, "x", rows[key]) and np.diff(values).min() * 7 >= np.ptp(values):
        axes.set_xticks(values)


def _along_names(axes: Axes, rows: pd.DataFrame, key: str, styles: Styles) -> None:
    """Draw values that have no scale, such as ranges, in the order given and with no line."""
    places, values = pd.factorize(rows[key], use_na_sentinel=False)
    for number, (policy, style) in enumerate(styles.items()):
        chosen = (rows["policy"] == policy).to_numpy()
        own, across = rows[chosen], places[chosen] + 0.6 * ((number + 0.5) / len(styles) - 0.5)
        axes.vlines(across, own["low"], own["high"], style.colour, linewidth=1.2)
        axes.plot(across, own["mean"].to_numpy(), style.marker, color=style.colour, markersize=3.5)
    named = range(0, len(values), math.ceil(len(values) / _MAX_NAMED))
    names = [label(value_text(values[place]), 18) for place in named]
    if max(map(len, names)) * len(names) > _LETTERS_ACROSS:
        axes.set_xticks(named, names, rotation=30, horizontalalignment="right")
    else:
        axes.set_xticks(named, names)
    axes.set_xlim(-0.5, len(values) - 0.5)
