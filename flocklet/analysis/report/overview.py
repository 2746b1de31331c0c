"""The figures that compare whole runs."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from flocklet.analysis.charts.estimates import side_by_side
from flocklet.analysis.charts.style import Styles
from flocklet.analysis.charts.varied import against_key
from flocklet.analysis.comparison import Comparison, printable
from flocklet.analysis.measures import MEASURES
from flocklet.analysis.report.figure_files import FigureFiles, Picture
from flocklet.analysis.report.sampling import spread

_MAX_CASES = 12
_MAX_VARIED_FIGURES = 12
_METRICS = ("coverage", "switching_rate", "jain", "worst_tenth", "distance", "decision_ms")
_MAX_USERS_METRICS = 6
_BASELINE = "hover"


class Varied(NamedTuple):
    """The figures of one varied key."""

    key: str
    pictures: list[Picture]
    possible: int
    """How many there would be, one for each scenario and setting of the other keys."""


def means_picture(comparison: Comparison, styles: Styles, figures: FigureFiles) -> Picture:
    """Draw the main metrics of each policy."""
    shown, omission = _some_cases(comparison)
    figure = side_by_side(shown.means, shown.case_keys, _main_metrics(shown), styles)
    lines = (shown.means["n"] > 1).any()
    caption = "Means over seeds, with 95 % intervals." if lines else "One seed, so no intervals."
    return figures.add("comparison", figure, "The policies side by side", caption + omission)


def differences_picture(
    comparison: Comparison, styles: Styles, figures: FigureFiles
) -> Picture | None:
    """Draw each policy's difference from ``hover``, or else from the first, if it has intervals."""
    baseline = _BASELINE if _BASELINE in styles else next(iter(styles))
    shown, omission = _some_cases(comparison)
    estimates = shown.differences(baseline)
    if not (estimates["n"] > 1).any():
        return None
    others = {policy: style for policy, style in styles.items() if policy != baseline}
    figure = side_by_side(estimates, shown.case_keys, _main_metrics(shown), others, baseline)
    caption = "Means of the seed-by-seed differences, with 95 % intervals." + omission
    return figures.add("differences", figure, f"Against {printable(baseline)}", caption)


def varied_pictures(
    comparison: Comparison, styles: Styles, figures: FigureFiles
) -> Iterator[Varied]:
    """Draw every metric against each varied key, while all else is held fixed."""
    summary = comparison.summary
    keys = [key for key in comparison.varied if summary[key].nunique(dropna=False) > 1]
    for key in keys:
        tied = [other for other in keys if other != key and _follows(summary, other, key)]
        fixed = [other for other in comparison.case_keys if other not in (key, *tied)]
        groups = summary.groupby(fixed, sort=False, dropna=False)
        slices = [(values, runs) for values, runs in groups if runs[key].nunique(False) > 1]
        caption = (
            "Means over seeds, with 95 % intervals where there are several. "
            "A metric that is always 0 has no panel."
        )
        if tied:
            caption += printable(f" Varied together with {', '.join(tied)}.")
        pictures = []
        for values, runs in spread(slices, max(_MAX_VARIED_FIGURES // len(keys), 1)):
            part = replace(comparison, summary=runs)
            metrics = [name for name in part.metrics if runs[name].fillna(0).any()]
            figure = against_key(part.means, key, metrics or ["coverage"], styles)
            title = replace(comparison, varied=fixed[1:]).case_name(values)
            pictures.append(figures.add(f"vary {key}", figure, title, caption, title))
        if pictures:
            yield Varied(printable(key), pictures, len(slices))


def _follows(summary: pd.DataFrame, other: str, key: str) -> bool:
    """Tell whether `other` changes only along with `key`: they were varied together."""
    return bool(summary.groupby(key, dropna=False)[other].nunique(dropna=False).max() == 1)


def _main_metrics(comparison: Comparison) -> list[str]:
    users = [name for name in comparison.metrics if name not in MEASURES][:_MAX_USERS_METRICS]
    return [*(name for name in _METRICS if name in comparison.metrics), *users]


def _some_cases(comparison: Comparison) -> tuple[Comparison, str]:
    cases = comparison.cases
    if len(cases) <= _MAX_CASES:
        return comparison, ""
    omission = f" Limited to {_MAX_CASES} of the {len(cases):,} cases."
    return comparison.only(spread(cases, _MAX_CASES)), omission
