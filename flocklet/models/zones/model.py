"""No-fly zones: their keys, and the cells that they close."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from flocklet.models.invariants import Broken, StoredSlot
from flocklet.models.metres import refuse_degrees
from flocklet.models.model import Model, Setup
from flocklet.runtime.arrays import Floats
from flocklet.runtime.errors import InputError
from flocklet.world.airspace import Airspace
from flocklet.world.crowd import Crowd
from flocklet.world.given_frame import FileOrFrame, path_or_frame
from flocklet.world.grid import Grid
from flocklet.world.key_types import Boxes
from flocklet.world.rules import Rules
from flocklet.world.settings import Keys, Table, setting

if TYPE_CHECKING:
    from flocklet.models.zones.zone_file import Zone

_MARGIN = 1000.0
"""Metres around the grid within which zones are kept. It covers any shift between datums."""


class AirspaceSettings(Table):
    """The ``[airspace]`` table."""

    table, file_keys = "airspace", ("no_fly_file",)
    no_fly: Boxes | None = setting(None, "boxes [x0, y0, x1, y1] in metres", [[100, 100, 160, 240]])
    no_fly_file: FileOrFrame = setting(
        None, "polygons, as GeoJSON, KML or a GIS file", "zones.geojson"
    )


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
        self._name, settings = setup.name, setup.keys.of(AirspaceSettings)
        self._boxes, self._file = settings.no_fly or (), None
        refuse_degrees(f"{setup.name}: airspace.no_fly", self._boxes, setup.trace)
        if settings.no_fly_file is not None:
            from flocklet.models.zones.coordinates import read_zone_file

            plane, cell = setup.trace.projection if setup.trace else None, setup.keys.grid.cell
            self._file = read_zone_file(path_or_frame(settings.no_fly_file), plane, cell)

    def holds(self, point: Sequence[float]) -> bool:
        """Tell whether the point (x, y), in metres, is inside a zone."""
        import shapely

        shapes = self._shapes(self._near(np.tile(point, 2)))
        return bool(shapely.contains_xy(shapes, *point).any())

    def lay_out(self, rules: Rules, crowd: Crowd) -> Rules:
        """Close the cells. Raises `InputError` if too few are left."""
        import shapely

        from flocklet.models.zones.polygons import close_cells, rings_of

        bounds, count = _bounds(rules.grid), rules.keys.fleet.count
        near = self._near(bounds)
        self._polygons = list(map(rings_of, self._shapes(near)))
        airspace, ground = close_cells(self._polygons, rules.grid), shapely.box(*bounds)
        on_grid = [zone for zone in near if ground.intersects(zone.shape)]
        if count > (allowed := int(np.count_nonzero(airspace.region)) * rules.grid.shape[2]):
            whose, largest = "airspace.no_fly", ""
            if self._file and on_grid:
                zone = max(on_grid, key=lambda zone: ground.intersection(zone.shape).area)
                whose = self._file.name + " and airspace.no_fly" * bool(self._boxes)
                largest = " ".join([f"The largest in the file is {zone.label}.", *zone.remarks, ""])
            raise InputError(
                f"{self._name}: the zones of {whose} leave {allowed:,} cells for fleet.count = "
                f"{count} cloudlets. {largest}Use fewer or smaller zones, or a smaller grid.cell."
            )
        self.notes = (*self._file_notes(on_grid), *_notes_on(airspace, bounds))
        return replace(rules, airspace=airspace)

    def _near(self, bounds: Floats) -> list["Zone"]:
        margin = np.multiply(_MARGIN, (-1, -1, 1, 1))
        return self._file.near(bounds + margin) if self._file else []

    def _shapes(self, of_file: list["Zone"]) -> list[Any]:
        import shapely

        return [*(shapely.box(*box) for box in self._boxes), *(zone.shape for zone in of_file)]

    def _file_notes(self, on_grid: list["Zone"]) -> list[str]:
        if self._file is None:
            return []
        from flocklet.models.zones.zone_file import remark_notes

        return [*self._file.notes, *remark_notes(Path(self._file.name).name, on_grid)]

    def record(self) -> Mapping[str, Any]:
        """Store each zone's rings, in the trace's metres. Of degrees, only what is near."""
        rings = [[ring.tolist() for ring in zone] for zone in self._polygons]
        return {"no_fly": rings, "no_fly_count": len(rings)}

    @staticmethod
    def invariants(slot: StoredSlot) -> Iterator[Broken]:
        """No flight touches a zone."""
        from flocklet.models.zones.invariants import touching_zones

        what = "cloudlet {} is in a no-fly zone, or crossed one"
        yield Broken("no-fly", "cloudlets", touching_zones(slot), what)


def _bounds(grid: Grid) -> Floats:
    """Return the grid's west, south, east and north, in metres."""
    corners = np.add(grid.origin, np.array([grid.low, np.add(grid.high, 1)]) * grid.cell)
    return np.asarray(corners[:, :2].ravel())


def _notes_on(airspace: Airspace, bounds: Floats) -> Iterator[str]:
    if airspace.region.all():
        west, south, east, north = bounds
        yield (
            f"No no-fly zone touches the grid, which spans x = {west:,.0f} to {east:,.0f} m and "
            f"y = {south:,.0f} to {north:,.0f} m."
        )
    if (regions := airspace.region.max()) > 1:
        yield f"The no-fly zones cut the grid into {regions:,} parts. No cloudlet leaves its own."
