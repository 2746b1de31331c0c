"""No-fly zones: their keys, and the cells that they close."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from flocklet.models.invariants import Broken, StoredSlot
from flocklet.models.model import Model, Setup
from flocklet.runtime.errors import InputError
from flocklet.world.airspace import Airspace
from flocklet.world.crowd import Crowd
from flocklet.world.grid import Grid
from flocklet.world.key_types import Boxes
from flocklet.world.rules import Rules
from flocklet.world.settings import Keys, Table, setting


class AirspaceSettings(Table):
    """The ``[airspace]`` table."""

    table, file_keys = "airspace", ("no_fly_file",)
    no_fly: Boxes | None = setting(None, "boxes [x0, y0, x1, y1] in metres", [[100, 100, 160, 240]])
    no_fly_file: str | None = setting(None, "GeoJSON polygons", "zones.geojson")


class Zones(Model):
    """Closes cells in `Rules.airspace`, which every move then keeps out of.

    Its other modules are imported only when it is on, as they load shapely and scipy.
    """

    tables = (AirspaceSettings,)
    ignored_by_plans = "no-fly zones"
    needs_routes = plays_side_by_side = True

    @classmethod
    def is_on(cls, keys: Keys) -> bool:
        """It needs a box or a file."""
        settings = keys.of(AirspaceSettings)
        return bool(settings.no_fly) or settings.no_fly_file is not None

    def __init__(self, setup: Setup) -> None:
        from flocklet.models.zones.polygons import read_zones

        self._name, settings = setup.name, setup.keys.of(AirspaceSettings)
        plane = setup.trace.projection if setup.trace else None
        self._polygons = read_zones(settings.no_fly or (), settings.no_fly_file, plane)

    def holds(self, point: Sequence[float]) -> bool:
        """Tell whether the point (x, y), in metres, is inside a zone."""
        from flocklet.models.zones.polygons import holds

        return holds(self._polygons, point)

    def lay_out(self, rules: Rules, crowd: Crowd) -> Rules:
        """Close the cells. Raises `InputError` if too few are left."""
        from flocklet.models.zones.polygons import close_cells

        airspace, count = close_cells(self._polygons, rules.grid), rules.keys.fleet.count
        if count > (allowed := int(np.count_nonzero(airspace.region)) * rules.grid.shape[2]):
            raise InputError(
                f"{self._name}: the zones of airspace.no_fly leave {allowed:,} cells for "
                f"fleet.count = {count} cloudlets. Use smaller zones, or a smaller grid.cell."
            )
        self.notes = tuple(_notes_on(airspace, rules.grid))
        return replace(rules, airspace=airspace)

    def record(self) -> Mapping[str, Any]:
        """Store each zone's rings, in the trace's metres."""
        rings = [[ring.tolist() for ring in zone] for zone in self._polygons]
        return {"no_fly": rings, "no_fly_count": len(rings)}

    @staticmethod
    def invariants(slot: StoredSlot) -> Iterator[Broken]:
        """No flight touches a zone."""
        from flocklet.models.zones.invariants import touching_zones

        what = "cloudlet {} is in a no-fly zone, or crossed one"
        yield Broken("no-fly", "cloudlets", touching_zones(slot), what)


def _notes_on(airspace: Airspace, grid: Grid) -> Iterator[str]:
    if airspace.region.all():
        west, south, _ = np.add(grid.origin, np.multiply(grid.low, grid.cell))
        east, north, _ = np.add(grid.origin, np.add(grid.high, 1) * grid.cell)
        yield (
            f"No no-fly zone touches the grid, which spans x = {west:,.0f} to {east:,.0f} m and "
            f"y = {south:,.0f} to {north:,.0f} m."
        )
    if (regions := airspace.region.max()) > 1:
        yield f"The no-fly zones cut the grid into {regions:,} parts. No cloudlet leaves its own."
