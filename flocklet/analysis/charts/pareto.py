"""The figure of coverage against switching and against the worst tenth."""

from collections.abc import Mapping, Sequence
from itertools import cycle

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from flocklet.analysis.charts.estimates import cross
from flocklet.analysis.charts.style import GUIDE, PolicyStyle, Styles, label, legend, panels
from flocklet.analysis.comparison import value_text
from flocklet.analysis.measures import measure
from flocklet.analysis.pareto import RULE_KEY

_RULE_MARKERS = "osD^vph<>*"
_MOST_LABELS = 16


def trade_offs(fronts: Mapping[str, pd.DataFrame], keys: Sequence[str], styles: Styles) -> Figure:
    """Draw a panel for each metric's `pareto_front` of one world. `keys` are the varied choices."""
    figure, grid = panels(len(fronts), 2, 3.2, share_y=True)
    rules = pd.concat(fronts.values())[RULE_KEY].unique() if RULE_KEY in keys else []
    markers = dict(zip(rules, cycle(_RULE_MARKERS)))
    for axes, (metric, points) in zip(grid, fronts.items(), strict=True):
        front = points[points["on_front"]].sort_values(metric)
        axes.plot(front[metric], front["coverage"], "--", color=GUIDE, linewidth=0.8, zorder=1)
        for _, point in points.iterrows():
            colour, marker = styles[point["policy"]]
            style = PolicyStyle(colour, markers.get(point.get(RULE_KEY), marker))
            cross(axes, _estimate(point, metric), _estimate(point, "coverage"), style)
        _label_parameters(axes, points, metric, [key for key in keys if key != RULE_KEY])
        axes.set_xlabel(measure(metric).label)
        axes.margins(0.08)
    grid[0].set_ylabel(measure("coverage").label)
    more: dict[str, Artist] = {
        f"rule {label(value_text(rule))}": Line2D([], [], color=GUIDE, marker=marker, ls="", ms=4)
        for rule, marker in markers.items()
    }
    more["Pareto front"] = Line2D([], [], color=GUIDE, linestyle="--", linewidth=0.8)
    lines = {name: style._replace(marker="") for name, style in styles.items()}
    legend(figure, lines if markers else styles, more)
    return figure


def _estimate(point: pd.Series, metric: str) -> pd.Series:
    ends = {end: point[f"{metric}_{end}"] for end in ("low", "high")}
    return pd.Series({"mean": point[metric], **ends})


def _label_parameters(axes: Axes, points: pd.DataFrame, metric: str, keys: Sequence[str]) -> None:
    """A run that lacks a parameter stands under each of its values, so it gets no label for it."""
    places = list(points.groupby(["policy", metric, "coverage"], sort=False)) if keys else []
    for (_, x, y), same in places:
        own = [key for key in keys if same[key].nunique(dropna=False) == 1]
        if own and (len(places) <= _MOST_LABELS or same["on_front"].any()):
            text = label(", ".join(value_text(same[key].iloc[0]) for key in own), 20)
            axes.annotate(text, (x, y), (4, 4), textcoords="offset points", fontsize="x-small")
