"""Figures of task latency: its parts for each policy, and its spread over devices."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from flocklet.analysis.charts.devices import Services, over_seeds
from flocklet.analysis.charts.style import Styles, curve, keep_within, label, legend, panels
from flocklet.analysis.measures import measure

_PARTS = {"upload_ms": "#E69F00", "compute_ms": "#0072B2", "local_ms": "#BBBBBB"}
_STEPS = 60
_SPREADS = {
    "latency_ms": "A device’s mean latency (ms)",
    "deadline_met": "A device’s deadlines met",
}


def latency_parts(means: pd.DataFrame) -> Figure:
    """Draw a stacked bar for each policy of one case, the quickest first."""
    total = means[means["metric"] == "latency_ms"].set_index("policy").sort_values("mean")
    parts = means.pivot(index="policy", columns="metric", values="mean").loc[total.index]
    figure, (axes,) = panels(1, 1, 0.6 + 0.25 * len(total))
    places, left = np.arange(len(total)), np.zeros(len(total))
    for name, colour in _PARTS.items():
        axes.barh(places, parts[name], 0.7, left=left, color=colour, linewidth=0)
        left = left + parts[name].to_numpy()
    axes.hlines(places, total["low"], total["high"], "black", linewidth=1)
    for place, (mean, end) in enumerate(zip(left, np.fmax(left, total["high"]), strict=True)):
        text = f"{mean:,.{0 if mean >= 100 else 1}f}"
        axes.annotate(text, (end, place), (4, 0), textcoords="offset points", va="center")
    axes.set_yticks(places, [label(policy) for policy in total.index])
    axes.tick_params(axis="y", length=0)
    axes.set(ylim=(len(total) - 0.5, -0.5), xlabel=measure("latency_ms").label)
    axes.set_xlim(0, 1.1 * np.fmax(left, total["high"]).max())
    legend(figure, {}, {measure(name).title: Patch(color=c) for name, c in _PARTS.items()})
    return figure


def latency_by_device(services: Services, styles: Styles) -> Figure:
    """Draw the cumulative distributions of devices' mean latency and deadlines met."""
    figure, grid = panels(len(_SPREADS), 2, 2.2, share_y=True)
    for axes, (column, title) in zip(grid, _SPREADS.items(), strict=True):
        values = {p: [np.sort(run[column].dropna()) for run in services[p]] for p in styles}
        every = np.concatenate([run for runs in values.values() for run in runs])
        steps = np.unique(np.quantile(every, np.linspace(0, 1, _STEPS)))
        steps = np.union1d(steps, np.linspace(steps[0], steps[-1], _STEPS))
        for policy, style in styles.items():
            shares = [
                100 * v.searchsorted(steps, "right") / len(v) for v in values[policy] if len(v)
            ]
            if shares:
                estimates = over_seeds(steps, shares)
                curve(axes, estimates["step"], estimates, style)
        axes.set_xlabel(title)
        keep_within(axes, 0, 100)
    grid[0].set_ylabel("Devices at or below (%)")
    legend(figure, styles)
    return figure
