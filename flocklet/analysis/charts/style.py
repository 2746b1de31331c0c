"""What the figures share: each policy's colour and marker, panels, legends and labels."""

import math
from collections.abc import Mapping, Sequence
from itertools import chain, cycle
from typing import Any, NamedTuple, cast

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.lines import Line2D
from matplotlib.ticker import Formatter, LogLocator, MaxNLocator, NullLocator

from flocklet.analysis.comparison import printable
from flocklet.files.figures import COLOURS, MARKERS

PAGE_INCHES = 7.0
"""The width of a two-column page's text."""
GUIDE = "#555555"

_BUILT_IN = {
    "dmcp": (COLOURS[0], "o"),
    "pmcp": (COLOURS[1], "s"),
    "dkmeans": (COLOURS[2], "^"),
    "marginal": (COLOURS[3], "D"),
    "dbscan": (COLOURS[4], "v"),
    "omcp": (COLOURS[5], "P"),
    "hover": (COLOURS[7], "*"),
    # Okabe and Ito's colours run out, so the rest are from Paul Tol's muted palette.
    "lookahead": ("#882255", "p"),
    "dmcp-exclusive": ("#332288", "h"),
    "lloyd": ("#44AA99", "<"),
    "virtual-force": ("#999933", ">"),
    "kmeans": ("#117733", "d"),
    "greedy": ("#AA4499", "H"),
    "random": ("#DDCC77", "."),
    "marginal-steady": ("#997700", "8"),
    "lookahead-steady": ("#6699CC", "X"),
}
_USERS_COLOUR = COLOURS[6]
_MAX_MARKERS = 20
_LOG_RATIO = 50
_LETTER_POINTS = 5.5
"""The width of a digit in a tick's label."""
_LEGEND: dict[str, Any] = {
    "loc": "outside upper center",
    "columnspacing": 1.3,
    "handlelength": 1.7,
    "handletextpad": 0.5,
}
_LETTERS_PER_LINE, _LETTERS_PER_KEY = 92, 6


class PolicyStyle(NamedTuple):
    """How one policy is drawn."""

    colour: str
    marker: str


Styles = Mapping[str, PolicyStyle]


def policy_styles(policies: Sequence[str]) -> Styles:
    """Give each built-in policy its fixed style, and users' policies the remaining ones."""
    free = [style for name, style in _BUILT_IN.items() if name not in policies]
    more = ((colour, marker) for marker in MARKERS for colour in COLOURS)
    unused = (style for style in more if style not in _BUILT_IN.values())
    spare = cycle(dict.fromkeys(chain([(_USERS_COLOUR, "X")], free, unused)))
    return {name: PolicyStyle(*(_BUILT_IN.get(name) or next(spare))) for name in policies}


def panels(
    count: int, most_columns: int, row_inches: float, share_y: bool = False
) -> tuple[Figure, list[Axes]]:
    """Make a figure as wide as a page with `count` panels, in rows as even as can be."""
    rows = math.ceil(count / most_columns)
    columns = math.ceil(count / rows)
    figure = Figure(figsize=(PAGE_INCHES, rows * row_inches + 0.3))
    figure.set_layout_engine("constrained", w_pad=0.06, h_pad=0.06)
    grid = list(figure.subplots(rows, columns, sharey=share_y, squeeze=False).flat)
    for spare in grid[count:]:
        spare.remove()
    for axes in grid[:count]:
        number_axis(axes.xaxis)
        number_axis(axes.yaxis)
    return figure, grid[:count]


def number_axis(axis: Axis, whole: bool = False, ticks: int = 5) -> None:
    """Label an axis with a few plain numbers."""
    steps = [1, 2, 5, 10] if whole else [1, 2, 2.5, 5, 10]
    locator = _FittingLocator if isinstance(axis, XAxis) else MaxNLocator
    axis.set_major_locator(locator(ticks, steps=steps, integer=whole, min_n_ticks=2 - whole))
    axis.set_major_formatter(_Decimals())


def log_if_wide(axes: Axes, side: str, values: pd.Series) -> bool:
    """Make the ``x`` or ``y`` axis logarithmic if the values span orders of magnitude."""
    if not 0 < values.min() * _LOG_RATIO <= values.max():
        return False
    axes.set(**{f"{side}scale": "log"})
    axis = axes.xaxis if side == "x" else axes.yaxis
    axis.set_major_locator(LogLocator(numticks=4))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter("{x:,.10g}")
    return True


def curve(
    axes: Axes, across: pd.Series, estimates: pd.DataFrame, style: PolicyStyle, bars: bool = False
) -> None:
    """Draw means as a line, and their intervals as a band or as `bars`."""
    low, high = estimates["low"], estimates["high"]
    if bars:
        axes.vlines(across, low, high, style.colour, linewidth=2, alpha=0.45)
    elif low.notna().any():
        axes.fill_between(across, low, high, color=style.colour, alpha=0.15, linewidth=0)
    axes.plot(
        across.to_numpy(),
        estimates["mean"].to_numpy(),
        color=style.colour,
        linewidth=1.2,
        marker=style.marker,
        markersize=3,
        markevery=math.ceil(len(across) / _MAX_MARKERS),
    )


def keep_within(axes: Axes, least: float, most: float) -> None:
    """Stop the y axis where values stop, as an interval from few seeds can reach far beyond."""
    bottom, top = axes.get_ylim()
    pad = 0.04 * (min(top, most) - max(bottom, least))
    axes.set_ylim(max(bottom, least - pad), min(top, most + pad))


def legend(figure: Figure, styles: Styles, more: Mapping[str, Artist] | None = None) -> None:
    """Name the policies, and `more`, above the panels."""
    entries: list[tuple[str, Artist]] = [
        (label(name), Line2D([], [], color=colour, marker=marker, markersize=4, linewidth=1.2))
        for name, (colour, marker) in styles.items()
    ]
    names, handles = zip(*entries, *(more or {}).items(), strict=True)
    letters = [len(name) + _LETTERS_PER_KEY for name in names]
    fitting = len(names) if sum(letters) <= _LETTERS_PER_LINE else _LETTERS_PER_LINE // max(letters)
    columns = math.ceil(len(names) / math.ceil(len(names) / fitting))
    # Matplotlib drops a name that starts with an underscore, so the names are set afterwards.
    box = figure.legend(handles, ["."] * len(names), ncols=columns, **_LEGEND)
    for text, name in zip(box.get_texts(), names, strict=True):
        text.set_text(name)


def label(name: str, longest: int = 32) -> str:
    """Shorten a user's name in its middle, and spell out the characters that the font lacks."""
    font = get_font(findfont(FontProperties()))
    text = "".join(c if font.get_char_index(ord(c)) else ascii(c)[1:-1] for c in printable(name))
    return text if len(text) <= longest else f"{text[: longest // 2 - 1]}…{text[-longest // 2 :]}"


class _FittingLocator(MaxNLocator):
    """Takes fewer ticks along x until their labels fit side by side, however narrow the panel."""

    def tick_values(self, vmin: float, vmax: float) -> Any:
        ticks = super().tick_values(vmin, vmax)
        axes = cast(Axis, self.axis).axes
        points = axes.bbox.width * 72 / axes.figure.dpi
        letters = max(map(len, _Decimals().format_ticks(ticks))) + 1
        needed = letters * _LETTER_POINTS * abs(vmax - vmin) / max(points, 1)
        stride = math.ceil(needed / (ticks[1] - ticks[0])) if len(ticks) > 1 else 1
        roundest = min(range(len(ticks)), key=lambda tick: abs(ticks[tick]), default=0)
        return ticks[roundest % max(stride, 1) :: max(stride, 1)]


class _Decimals(Formatter):
    """Writes an axis's numbers with the same decimals, and with no offset or exponent."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return self.format_ticks([x])[0]

    def format_ticks(self, values: Sequence[float]) -> list[str]:
        exact = (d for d in range(12) if all(abs(round(v, d) - v) < 1e-11 for v in values))
        decimals = next(exact, 3)
        return [self.fix_minus(f"{value:z,.{decimals}f}") for value in values]
