"""Putting the no-fly zones and the depots on one seed's grid."""

from collections.abc import Iterator, Sequence

import numpy as np

from flocklet.files import limits
from flocklet.files.polygons import Polygon
from flocklet.runtime.arrays import Ints
from flocklet.runtime.errors import InputError
from flocklet.scenarios.keys import ScenarioSettings
from flocklet.world.airspace import Airspace
from flocklet.world.free_cells import make_distinct
from flocklet.world.grid import Grid


def lay_out_ground(
    name: str, keys: ScenarioSettings, zones: Sequence[Polygon], grid: Grid
) -> tuple[Airspace | None, Ints | None, tuple[str, ...]]:
    """Return the airspace, the (depots, 2) cells, and notes. Raises `InputError`."""
    width, depth, layers = grid.shape
    if (zones or keys.depots) and width * depth > limits.ROUTED_CELLS:
        check = "Check that fleet.depots is in the trace's metres, or use" if keys.depots else "Use"
        raise InputError(
            f"{name}: the grid has {width:,} × {depth:,} cells, and with no-fly zones or depots "
            f"the limit is {limits.ROUTED_CELLS:,}. {check} a larger grid.cell."
        )
    airspace, notes = None, tuple[str, ...]()
    if zones:
        from flocklet.models.zones.polygons import close_cells

        airspace = close_cells(zones, grid)
        if keys.fleet.count > (allowed := int(np.count_nonzero(airspace.region)) * layers):
            raise InputError(
                f"{name}: the zones of airspace.no_fly leave {allowed:,} cells for fleet.count = "
                f"{keys.fleet.count} cloudlets. Use smaller zones, or a smaller grid.cell."
            )
        notes = tuple(_notes_on(airspace, grid))
    if not keys.depots:
        return airspace, None, notes
    cells = np.floor((np.array(keys.depots) - grid.origin[:2]) / grid.cell).astype(np.int64)
    # A depot beside a zone may be in a cell that the zone closes.
    depots = [make_distinct(np.array([[x, y, grid.low[2]]]), grid, airspace) for x, y in cells]
    return airspace, np.concatenate(depots)[:, :2], notes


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
