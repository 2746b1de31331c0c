"""Figures of who goes unserved or switches, where, and why."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, PowerNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from flocklet.analysis.charts.devices import over_seeds
from flocklet.analysis.charts.style import (
    GUIDE,
    PAGE_INCHES,
    Styles,
    curve,
    keep_within,
    label,
    legend,
    number_axis,
    panels,
)
from flocklet.analysis.fairness.by_device import by_device
from flocklet.analysis.fairness.diagnosis import CAUSES, CONNECTABLE, Diagnosis
from flocklet.analysis.fairness.service import lorenz
from flocklet.runtime.arrays import Floats

ByPolicy = Mapping[str, Sequence[Diagnosis]]
"""For each policy, one for each seed."""

MAX_MAPS = 4
_CAUSE_COLOURS = dict(
    zip(CAUSES, ("#4477AA", "#BBBBBB", "#228833", "#EE6677", "#CCBB44"), strict=True)
)
_SQUARES, _STEPS = 32, 50


def causes(diagnoses: ByPolicy) -> Figure:
    """Draw a bar for each policy: the share of device-slots that went unserved, by cause."""
    shares = pd.DataFrame(
        {
            policy: pd.concat(map(_shares_by_cause, runs), axis=1).mean(axis=1)
            for policy, runs in diagnoses.items()
        }
    )
    figure, [axes] = panels(1, 1, 0.6 + 0.24 * len(diagnoses))
    shown = [cause for cause in CAUSES if shares.loc[cause].any()] or list(CAUSES)[:1]
    lines, left = np.arange(len(diagnoses)), np.zeros(len(diagnoses))
    for cause in shown:
        axes.barh(lines, shares.loc[cause], 0.65, left=left, color=_CAUSE_COLOURS[cause])
        left = left + shares.loc[cause].to_numpy()
    axes.set_yticks(lines, [label(policy) for policy in diagnoses])
    axes.set(xlabel="Unserved device-slots (%)", xlim=(0, 1.03 * left.max() or 1))
    axes.invert_yaxis()
    legend(figure, {}, {cause: Patch(color=_CAUSE_COLOURS[cause]) for cause in shown})
    return figure


def maps(diagnoses: ByPolicy, cell: float) -> Figure:
    """Draw from above where the first seed's outages and switches happened, a column a policy."""
    firsts = {policy: runs[0] for policy, runs in list(diagnoses.items())[:MAX_MAPS]}
    crowd = next(iter(firsts.values())).devices
    edges = _edges(crowd, cell)
    counts = np.array([[_count(rows, edges) for rows in _events(d)] for d in firsts.values()])
    aspect = np.clip(len(edges[1]) / len(edges[0]), 0.4, 1.3)
    width = min(PAGE_INCHES, 1.4 + 2 * len(firsts))
    height = 3 * (width - 1.4) / len(firsts) * aspect + 0.8
    figure = Figure(figsize=(PAGE_INCHES, height), layout="compressed")
    grid = figure.subplots(3, len(firsts), sharex=True, sharey=True, squeeze=False)
    visited = np.where(_count(crowd, edges) > 0, 1, np.nan)
    titles = "Slots with no link", "Slots with no room", "Switches"
    for row, title, kind in zip(grid, titles, counts.swapaxes(0, 1), strict=True):
        scale = PowerNorm(0.6, 0, max(kind.max(), 1))
        for axes, own in zip(row, kind, strict=True):
            axes.pcolormesh(*edges, visited, cmap=ListedColormap(["#e4e4e4"]), rasterized=True)
            shown = np.where(own > 0, own, np.nan)
            mesh = axes.pcolormesh(*edges, shown, cmap="inferno_r", norm=scale, rasterized=True)
            _plan_axes(axes)
        number_axis(figure.colorbar(mesh, ax=row, label=title).ax.yaxis, whole=True, ticks=4)
    for axes, policy in zip(grid[0], firsts, strict=True):
        axes.set_title(label(policy, 22), fontsize="medium")
    return figure


def spread_of_service(diagnoses: ByPolicy, slot_seconds: float, styles: Styles) -> Figure:
    """Draw the Lorenz curve of service, and how long devices stay with one cloudlet."""
    figure, (left, right) = panels(2, 2, 2.6)
    left.plot([0, 100], [0, 100], ":", color=GUIDE, linewidth=0.9)
    shares = np.linspace(0, 1, _STEPS + 1)
    stays = {p: [np.sort(run.stays()["slots"]) for run in runs] for p, runs in diagnoses.items()}
    longest = max(run.max(initial=2) for runs in stays.values() for run in runs)
    lengths = np.unique(np.linspace(1, longest, _STEPS).round())
    for policy, style in styles.items():
        exact = (lorenz(by_device(run.devices)).to_numpy().T for run in diagnoses[policy])
        curves = [np.interp(shares, *each) for each in exact]
        curve(left, 100 * pd.Series(shares), over_seeds(shares, [100 * c for c in curves]), style)
        tails = [100 - 100 * s.searchsorted(lengths) / (len(s) or np.nan) for s in stays[policy]]
        curve(right, slot_seconds * pd.Series(lengths), over_seeds(lengths, tails), style)
    left.set(xlabel="Worst-served devices (%)", ylabel="Their share of all service (%)")
    right.set(xlabel="Time with one cloudlet, at least (s)", ylabel="Stays (%)")
    for axes in (left, right):
        keep_within(axes, 0, 100)
    legend(figure, styles, {"equal service": Line2D([], [], color=GUIDE, ls=":", linewidth=0.9)})
    return figure


def _shares_by_cause(diagnosis: Diagnosis) -> pd.Series:
    return 100 * diagnosis.outages()["cause"].value_counts() / len(diagnosis.devices)


def _events(diagnosis: Diagnosis) -> list[pd.DataFrame]:
    outages = diagnosis.outages()
    could_connect = outages["cause"].isin(CONNECTABLE)
    return [outages[~could_connect], outages[could_connect], diagnosis.switches()]


def _edges(crowd: pd.DataFrame, cell: float) -> list[Floats]:
    least, greatest = crowd[["x", "y"]].min(), crowd[["x", "y"]].max()
    side = max((greatest - least).max() / _SQUARES, cell)
    return [least[a] + side * np.arange((greatest[a] - least[a]) // side + 2) for a in "xy"]


def _count(rows: pd.DataFrame, edges: list[Floats]) -> Floats:
    return np.asarray(np.histogram2d(rows["x"], rows["y"], edges)[0].T)


def _plan_axes(axes: Axes) -> None:
    axes.set(xlabel="x (m)", ylabel="y (m)", aspect="equal")
    axes.grid(visible=False)
    number_axis(axes.xaxis, ticks=3)
    number_axis(axes.yaxis, ticks=3)
    axes.label_outer()
