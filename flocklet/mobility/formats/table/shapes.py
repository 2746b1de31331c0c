"""A table whose positions are one column of points or lines, made into a row for each fix."""

from dataclasses import replace

import numpy as np

from flocklet.files.projection import on_earth
from flocklet.files.shapes import Shapes, from_texts
from flocklet.files.table import Table
from flocklet.mobility.formats.table.names import GEOMETRIES
from flocklet.mobility.settings import ReadingSettings
from flocklet.runtime.errors import InputError

OWN_GEOMETRY = "(geometry)"
"""The header that stands for the geometries of a geographic file."""


def shapes_in(table: Table) -> Shapes | None:
    """Parse the table's column of WKT or polylines, if it has one."""
    role = next((role for role in GEOMETRIES if role in table), None)
    if role is None:
        return None
    shapes = from_texts(table[role], table.where)
    if role == "lat_lon":
        shapes = replace(shapes, vertices=shapes.vertices[:, [1, 0, 2]])
    return shapes if role == "geometry" else replace(shapes, degrees="stated")


def with_vertices(table: Table, shapes: Shapes, settings: ReadingSettings) -> Table:
    """Repeat each row for its vertices. A missing point stays, as a row without a position."""
    if not len(shapes.row):
        raise InputError(f"{table.source}: there are no positions in it. Give a trace with some.")
    header = next(table.headers[role] for role in GEOMETRIES if role in table)
    vertices = shapes.vertices
    if len(faulty := shapes.row[~np.isfinite(vertices[:, :2]).all(axis=1)]):
        raise table.error(faulty[0], None, "a coordinate is not a finite number. Correct it.")
    if shapes.are_lines:
        columns = {name: values[shapes.row] for name, values in table.columns.items()}
        table = replace(table, columns=columns, lines=table.lines[shapes.row])
    else:
        vertices = np.full((len(table), 3), np.nan)
        vertices[shapes.row] = shapes.vertices
    in_degrees = _are_degrees(table.source, header, shapes, settings)
    axes = ["longitude", "latitude", "altitude"] if in_degrees else ["x", "y", "z"]
    if np.isnan(vertices[:, 2]).all():
        axes.pop()
    added = dict(zip(axes, vertices.T, strict=False))
    headers = dict.fromkeys(axes, header) | table.headers
    return replace(table, columns=added | table.columns, headers=headers)


def _are_degrees(source: str, header: str, shapes: Shapes, settings: ReadingSettings) -> bool:
    if shapes.degrees == "stated" or settings.unit is not None:
        return shapes.degrees == "stated" or settings.unit == "deg"
    x, y = shapes.vertices.T[:2]
    orders = [
        name
        for name, fits in (("lon_lat", on_earth(y, x)), ("lat_lon", on_earth(x, y)))
        if fits.mean() > 0.9
    ]
    if shapes.degrees == "customary" and "lon_lat" in orders:
        return True
    if not orders and shapes.degrees is None:
        return False
    fixes = ["--set trace.unit=m for metres"]
    if "lon_lat" in orders:
        fixes.insert(0, "--set trace.unit=deg for longitude first")
    if "lat_lon" in orders and header != OWN_GEOMETRY:
        naming = "the name lat_lon in trace.columns"
        naming = naming if settings.columns else f"--set 'trace.columns=lat_lon={header}'"
        fixes.insert(0, f"{naming} for latitude first")
    raise InputError(
        f"{source}: nothing says what points such as ({x[0]:.9g} {y[0]:.9g}) are. "
        f"Use {', or '.join(fixes)}."
    )
