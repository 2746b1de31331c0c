"""The report's figures as matplotlib objects."""

from dataclasses import dataclass, field

from matplotlib.figure import Figure

from flocklet.analysis.report.figure_files import FigureFiles, Picture


@dataclass(frozen=True)
class FigureObjects(FigureFiles):
    """Keeps each figure by its name, and saves none."""

    figures: dict[str, Figure] = field(default_factory=dict)

    def add(self, name: str, figure: Figure, title: str, caption: str, case: str = "") -> Picture:
        """Keep the figure as ``NAME``, or as ``NAME: CASE`` if there are several cases."""
        key = f"{name}: {case}" if case else name
        self.figures[key] = figure
        return Picture(key, title, caption, "")
