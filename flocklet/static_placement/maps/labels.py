"""Names beside the markers of a map, none of which covers another or a marker."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.text import Text
from matplotlib.transforms import Bbox, IdentityTransform

from flocklet.runtime.arrays import Floats

MAX_CHARACTERS = 24
SIDES = ((1, 0.7), (-1, 0.7), (1, -0.7), (-1, -0.7), (1, 0), (-1, 0), (0, 1), (0, -1))


def shortened(name: object) -> str:
    """Return a user's name on one short line."""
    text = " ".join(str(name).split())
    return text if len(text) <= MAX_CHARACTERS else f"{text[: MAX_CHARACTERS - 1]}…"


class Labels(Artist):
    """Labels the first `names` of the markers at `places`, whose `areas` are in square points.

    Room is found whenever the figure is drawn, since it depends on the final size. Earlier names
    come first, and one that has no room is left out.
    """

    zorder = 6

    def __init__(self, axes: Axes, names: Sequence[object], places: Floats, areas: Floats) -> None:
        super().__init__()
        self._map, self._places, self._radii = axes, places, np.sqrt(areas) / 2 + 0.5
        style: dict[str, Any] = {"ha": "center", "va": "center", "fontsize": 7}
        style["bbox"] = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 0.4}
        self._texts = [Text(text=shortened(name), **style) for name in names]
        for text in self._texts:
            text.set(figure=axes.figure, transform=IdentityTransform())
        self.set_in_layout(False)
        self.boxes: list[Bbox] = []
        """Where the labels were last drawn, in pixels."""
        axes.add_artist(self)

    def draw(self, renderer: Any) -> None:
        """Put each label on the first side of its marker that is free."""
        point = renderer.points_to_pixels(1)
        centres, radii = self._map.transData.transform(self._places), point * self._radii[:, None]
        taken, frame = np.hstack([centres - radii, centres + radii]), self._map.bbox
        self.boxes = []
        for text, centre, radius in zip(self._texts, centres, radii, strict=False):
            half = np.divide(text.get_window_extent(renderer).size, 2)
            for side in SIDES:
                middle = centre + np.multiply(side, half + radius + point)
                low, high = middle - half - point / 2, middle + half + point / 2
                covers = ((low < taken[:, 2:]) & (high > taken[:, :2])).all(axis=1).any()
                if not covers and frame.contains(*low) and frame.contains(*high):
                    text.set_position(middle)
                    text.draw(renderer)
                    taken = np.vstack([taken, [*low, *high]])
                    self.boxes.append(Bbox([low, high]))
                    break
