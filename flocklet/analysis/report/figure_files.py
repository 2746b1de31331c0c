"""The report's figures as files."""

import re
from base64 import b64encode
from dataclasses import dataclass, field
from typing import NamedTuple

from matplotlib import rc_context
from matplotlib.figure import Figure

from flocklet.files.figures import render

_LONGEST_PART, _LONGEST_NAME = 40, 100


class Chart(NamedTuple):
    """A figure that is not saved yet."""

    name: str
    figure: Figure
    title: str
    caption: str


class Picture(NamedTuple):
    """A figure as the page shows it."""

    name: str
    title: str
    caption: str
    png_base64: str


@dataclass(frozen=True)
class FigureFiles:
    """The content of the figures folder, by file name."""

    files: dict[str, bytes] = field(default_factory=dict)

    def add(self, name: str, figure: Figure, title: str, caption: str, case: str = "") -> Picture:
        """Save the figure as PNG and PDF, under an unused name that is valid on every system."""
        scenario, *settings = re.split(r", \w+\.(?=\w+ = )", case)
        wanted = _slug(f"{name[:_LONGEST_PART]} {scenario[:_LONGEST_PART]}")
        for setting in map(_slug, settings):
            if len(wanted + setting) < _LONGEST_NAME:
                wanted += f"-{setting}"
        stem = wanted
        number = 1
        while f"{stem}.png" in self.files:
            number += 1
            stem = f"{wanted}_{number}"
        png = self.files[f"{stem}.png"] = render(figure, "png")
        with rc_context({"figure.constrained_layout.use": False}):
            figure.set_layout_engine(None)  # Laying it out again would double the PDF's time.
        self.files[f"{stem}.pdf"] = render(figure, "pdf")
        return Picture(stem, title, caption, b64encode(png).decode())


def _slug(text: str) -> str:
    return re.sub(r"[^a-z0-9]+", "-", text.lower()).strip("-")
