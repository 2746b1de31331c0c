"""``fleet.start_file``: a table of sites, such as the ``placement.csv`` of ``flocklet place``."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from flocklet.files.degrees import look_like_degrees
from flocklet.files.projection import Projection
from flocklet.files.table import Column, read_table
from flocklet.models.metres import as_degrees
from flocklet.runtime.arrays import Floats, Ints
from flocklet.runtime.errors import InputError
from flocklet.simulation.deployment.basic import Deployment
from flocklet.simulation.deployment.sites import Sites, deploy
from flocklet.static_placement.stations.positions import position_columns, read_positions
from flocklet.static_placement.stations.site_tables import open_sites
from flocklet.world.crowd import Crowd
from flocklet.world.grid import Grid, extent
from flocklet.world.records import Records, cells_of
from flocklet.world.rules import Rules

_LOAD = Column("load", required=False)


@dataclass(frozen=True)
class FileStart:
    """The sites of a file, in the trace's metres."""

    positions: Floats
    """(sites, 2) or (sites, 3)"""
    load: Floats | None
    notes: tuple[str, ...]

    def __call__(self, devices: Records, fleet: Records, rules: Rules) -> Deployment:
        """Return the cells, and notes on what was done."""
        grid, axes, notes = rules.grid, self.positions.shape[1], list(self.notes)
        wanted = np.floor((self.positions - grid.origin[:axes]) / grid.cell)
        cells = wanted.clip(grid.low[:axes], grid.high[:axes]).astype(np.int64)
        if outside := int((cells != wanted).any(axis=1).sum()):
            notes.append(f"Sites off the grid, moved to its closest cell: {outside:,}.")
        if axes == 2:
            cells = np.column_stack([cells, _layers(cells, devices, grid)])
            if grid.shape[2] > 1:
                notes.append("The sites have no z, so each is at its nearest device's height.")
        deployment = deploy(Sites(cells, self.load), devices, fleet, grid)
        return Deployment(deployment.cells, (*notes, *deployment.notes))


def _layers(cells: Ints, devices: Records, grid: Grid) -> Ints:
    if not len(devices):
        return np.full(len(cells), grid.low[2])
    crowd = cells_of(devices)
    return np.asarray(crowd[KDTree(crowd[:, :2]).query(cells)[1], 2])


def read_start_file(source: Any, crowd: Crowd) -> FileStart:
    """Read x, y and perhaps z, or latitude and longitude; and ``load``, if it is there."""
    opened = open_sites(source, [_LOAD], None if crowd.projection else "trace")
    path, columns = opened.name, position_columns(opened.name, opened.header)
    table = read_table(opened, [*columns, _LOAD])
    positions, load = read_positions(table), table.columns.get("load")
    # A row with no position at all is something like a cloud. Half a position is a mistake.
    located = ~np.isnan(positions).all(axis=1)
    for axis, name in enumerate(column.name for column in columns if column.name in table):
        table.require(~(np.isnan(positions[:, axis]) & located), name, "is missing. Fill it in.")
    if not located.any():
        raise InputError(f"{path}: no row has a position. Give sites with coordinates.")
    positions, load = positions[located], None if load is None else load[located]
    notes = [f"Sites in the start file: {len(positions):,}.", *table.notes]
    notes += table.unread_notes()
    if "x" in table and all(as_degrees(site, crowd) for site in positions[:, :2].tolist()):
        raise InputError(
            f"{path}: x and y look like degrees. Name the columns longitude and latitude, or give "
            "the file its coordinate system."
        )
    if "x" in table and "x" not in table.units and look_like_degrees(positions[:, :2]):
        notes.append("The sites' x and y are read as metres, but they look like degrees.")
    if not located.all():
        notes.append(f"Rows with no position, left out: {len(table) - len(positions):,}.")
    least, greatest = (corner[:2] for corner in extent(crowd))
    if "x" not in table:
        positions, note = _on_the_plane(positions, crowd, (least + greatest) / 2)
        notes.append(note)
    # A site may lie beside the crowd, but if all are far away, the frames must differ.
    beyond = np.abs(positions[:, :2] - positions[:, :2].clip(least, greatest)).max(axis=1)
    centred = "x" not in table and crowd.projection is None
    if beyond.min() > max((greatest - least).max(), 100) and not centred:
        raise InputError(
            f"{path}: every site is at least {beyond.min():,.0f} m from the crowd, which spans "
            f"x = {least[0]:g} to {greatest[0]:g} and y = {least[1]:g} to {greatest[1]:g}. "
            "Give the sites in the coordinates of the trace."
        )
    return FileStart(positions, load, tuple(notes))


def _on_the_plane(degrees: Floats, crowd: Crowd, middle: Floats) -> tuple[Floats, str]:
    if plane := crowd.projection:
        return plane.to_metres(*degrees.T), "The sites are projected as the trace is."
    metres = Projection.centred_on(*degrees.T).to_metres(*degrees.T)
    note = (
        "The sites are in degrees and the crowd is in metres, so they keep their true distances, "
        "with north as y and their median at the middle of the crowd."
    )
    return metres + middle, note
