"""A colour for each server."""

import numpy as np
from matplotlib.colors import to_rgba_array
from scipy.spatial import KDTree

from flocklet.files.figures import COLOURS
from flocklet.runtime.arrays import Floats

_DARK = ("#332288", "#999933", "#882255", "#8C564B", "#9467BD", "#117733")
_BRIGHT = ("#17D3C4", "#E8308A", "#7ACC29", "#3D4DFF", "#FF9E80", "#D92BE0")
_MUTED = ("#00565E", "#D9CC26", "#B8A1F0", "#A31515", "#8FCFA5", "#6B5B00")
PALETTE = to_rgba_array((*COLOURS[:6], *_DARK, *_BRIGHT, *_MUTED))
"""The style's six hues come first. Grey and black mean other things on a map."""


def server_colours(places: Floats) -> Floats:
    """Return (servers, 4) colours that differ or, where there are too many, repeat far apart."""
    if len(places) <= len(PALETTE):
        return PALETTE[: len(places)]
    chosen = [-1] * len(places)
    neighbours = KDTree(places).query(places, len(PALETTE))[1].tolist()
    for server, near in enumerate(neighbours):
        taken = {chosen[each] for each in near}
        turns = ((server + step) % len(PALETTE) for step in range(len(PALETTE)))
        chosen[server] = next((colour for colour in turns if colour not in taken), 0)
    return np.asarray(PALETTE[chosen])
