"""The one style of every figure, and how a figure is saved."""

from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO

import matplotlib
from cycler import cycler
from matplotlib.figure import Figure

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
"""Okabe and Ito's palette, which stays distinct under the common colour deficiencies."""

MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*")

PLAIN_NUMBERS = "{x:,.10g}"
"""A format for ticks that never moves an offset or a power of ten to the corner of the axes."""


@contextmanager
def figure_style() -> Iterator[None]:
    """Apply the style to the figures that are made and rendered inside the block."""
    with matplotlib.rc_context(
        {
            "axes.prop_cycle": cycler(color=COLOURS),
            "axes.spines.right": False,
            "axes.spines.top": False,
            "figure.constrained_layout.use": True,
            "font.size": 9,
            "legend.frameon": False,
            "pdf.fonttype": 42,  # Publishers refuse Type 3 fonts.
            "savefig.dpi": 150,
            "text.parse_math": False,  # A dollar sign in a user's name is not TeX.
            "text.usetex": False,
        }
    ):
        yield


def render(figure: Figure, suffix: str) -> bytes:
    """Return the figure as the bytes of a ``png``, ``pdf`` or ``svg`` file."""
    buffer = BytesIO()
    with figure_style():
        figure.savefig(buffer, format=suffix)
    return buffer.getvalue()
