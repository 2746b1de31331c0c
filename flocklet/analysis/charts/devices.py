"""Figures of how service is spread over devices. Each takes a `by_device` frame a seed."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from flocklet.analysis.charts.style import (
    Styles,
    curve,
    keep_within,
    label,
    legend,
    number_axis,
    panels,
)
from flocklet.analysis.intervals import means
from flocklet.runtime.arrays import Floats, Ints

Services = Mapping[str, Sequence[pd.DataFrame]]

_MAX_BARS = 31
_MAX_STEPS = 60
_TAILS = {
    "longest_outage": "Outage of at least (slots)",
    "switches": "Switches, at least",
    "returns": "Switches back, at least",
}


def slots_served(services: Services, slots: int, styles: Styles) -> Figure:
    """Draw Figure 7.4 of Bhatta's dissertation: how many devices were served how often."""
    width = math.ceil((slots + 1) / _MAX_BARS)
    starts = np.arange(0, slots + 1, width)
    figure, grid = panels(len(styles), 4, 1.8, share_y=True)
    for axes, (policy, style) in zip(grid, styles.items(), strict=True):
        counts = [
            np.bincount(run["slots_served"] // width, minlength=len(starts))
            for run in services[policy]
        ]
        shares = over_seeds(starts, [100 * count / count.sum() for count in counts])
        middles = starts + (width - 1) / 2
        axes.bar(middles, shares["mean"], 0.85 * width, color=style.colour)
        axes.vlines(middles, shares["low"], shares["high"], "#333333", linewidth=0.7)
        axes.set_title(label(policy, 22), fontsize="medium")
        axes.set_xlabel("Slots served" if width == 1 else f"Slots served ({width:,} a bar)")
        number_axis(axes.xaxis, whole=True, ticks=6)
        if axes.get_subplotspec().is_first_col():  # type: ignore[union-attr]
            axes.set_ylabel("Devices (%)")
    grid[0].set_ylim(0, min(grid[0].get_ylim()[1], 100))
    return figure


def interruptions(services: Services, styles: Styles) -> Figure:
    """Draw the share of devices with at least so long an outage, or at least so many switches."""
    figure, grid = panels(len(_TAILS), 3, 2.0)
    for axes, (column, title) in zip(grid, _TAILS.items(), strict=True):
        most = max(2, *(run[column].max() for runs in services.values() for run in runs))
        steps = np.arange(1, most + 1, math.ceil(most / _MAX_STEPS))
        for policy, style in styles.items():
            values = [np.sort(run[column]) for run in services[policy]]
            shares = over_seeds(steps, [100 - 100 * v.searchsorted(steps) / len(v) for v in values])
            curve(axes, shares["step"], shares, style)
        axes.set_xlabel(title)
        number_axis(axes.xaxis, whole=True, ticks=5)
        keep_within(axes, 0, 100)
    grid[0].set_ylabel("Devices (%)")
    legend(figure, styles)
    return figure


def over_seeds(steps: Ints | Floats, shares: list[Floats]) -> pd.DataFrame:
    """Return the mean and interval at each step, given each seed's shares."""
    frame = pd.DataFrame({"step": np.tile(steps, len(shares)), "share": np.concatenate(shares)})
    return means(frame, ["step"], ["share"])
