"""Whether a stored flight touches a zone. It uses the polygons, and not the closed cells."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import shapely

from flocklet.models.invariants import StoredSlot
from flocklet.runtime.arrays import Bools


def touching_zones(slot: StoredSlot) -> Bools:
    """Test the straight line of each cloudlet's move, from centre to centre."""
    if "zones" not in slot.memory:
        slot.memory["zones"] = shapely.STRtree(_recorded_zones(slot.run))
    ends = np.stack([slot.centres(slot.before), slot.centres(slot.cloudlets)], axis=1)[..., :2]
    stays = (ends[:, 0] == ends[:, 1]).all(axis=1)
    flights = np.where(stays, shapely.points(ends[:, 0]), shapely.linestrings(ends))
    return np.isin(np.arange(len(ends)), slot.memory["zones"].query(flights, "intersects")[0])


def _recorded_zones(run: Mapping[str, Any]) -> list[Any]:
    """Take the boxes from the settings, and a file's polygons from where the run stored them."""
    airspace = run["settings"]["airspace"]
    zones = [[[(a, b), (c, b), (c, d), (a, d)]] for a, b, c, d in airspace.get("no_fly", [])]
    if "no_fly_file" in airspace:
        # Before version 0.4 there was no count, and a file gave at least one polygon.
        count = run.get("no_fly_count", max(len(run["no_fly"]), len(zones) + 1))
        if len(run["no_fly"]) != count:
            raise ValueError("some zones of airspace.no_fly_file are missing")
        zones += run["no_fly"][len(zones) :]
    rings = [[np.array(ring, float).reshape(-1, 2) for ring in zone] for zone in zones]
    if not all(z and all(len(r) > 3 and np.isfinite(r).all() for r in z) for z in rings):
        raise ValueError("a no-fly zone is not a polygon")
    return [shapely.Polygon(outline, holes) for outline, *holes in rings]
