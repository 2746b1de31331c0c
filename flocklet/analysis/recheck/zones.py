"""Whether any flight touches a no-fly zone. It uses the polygons, and not the closed cells."""

import numpy as np

from flocklet.analysis.recheck.findings import Log
from flocklet.analysis.recheck.settings import RunSettings
from flocklet.analysis.recheck.slot_reader import CLOUDLETS, Fleet


class ZoneCheck:
    """Tests the straight line of each move, from centre to centre."""

    def __init__(self, log: Log, settings: RunSettings) -> None:
        import shapely

        self._log, self._settings = log, settings
        self._zones = shapely.STRtree([shapely.Polygon(z[0], z[1:]) for z in settings.zones])

    def check(self, slot: int, before: Fleet, fleet: Fleet) -> None:
        """Check one slot."""
        import shapely

        cells = np.stack([before.cells, fleet.cells], axis=1)[..., :2]
        ends = self._settings.origin_metres[:2] + (cells + 0.5) * self._settings.cell_metres
        stays = (cells[:, 0] == cells[:, 1]).all(axis=1)
        flights = np.where(stays, shapely.points(ends[:, 0]), shapely.linestrings(ends))
        touches = np.isin(fleet.ids, self._zones.query(flights, "intersects")[0])
        what = "cloudlet {} is in a no-fly zone, or crossed one"
        self._log.forbid(CLOUDLETS, slot, "no-fly", touches, fleet.ids, what)
