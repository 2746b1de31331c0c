"""The unit of a table's positions, from its header or from ``trace.unit``."""

from dataclasses import replace

import numpy as np

from flocklet.files.table import Header, Table
from flocklet.files.units import METRES, scaled, split_unit
from flocklet.mobility.formats.fixes import Fixes
from flocklet.mobility.settings import ReadingSettings
from flocklet.runtime.errors import InputError


def axes_of(table: Table) -> list[str]:
    """Name the two or three columns of the position."""
    across = ["x", "y"] if "x" in table else ["longitude", "latitude"]
    return across + [height for height in ("z", "altitude") if height in table]


def with_unit(fixes: Fixes, table: Table, settings: ReadingSettings) -> Fixes:
    """Mark the positions as degrees, or bring them to metres."""
    if "x" not in table and settings.unit not in (None, "deg"):
        raise InputError(f"{table.source}: latitude and longitude are degrees. Remove trace.unit.")
    if "x" not in table or settings.unit == "deg":
        return replace(fixes, unit="deg", heights=(settings.dimensions or 2 + ("z" in table)) == 3)
    if settings.dimensions is not None:
        raise InputError(
            f"{table.source}: trace.dimensions does not apply to a table of x and y. Remove it; "
            "--set trace.terrain=level drops the heights."
        )
    positions = fixes.positions.copy()
    if len(axes := axes_of(table)) == 2:
        positions[2, ~np.isnan(positions[0])] = 0.0
    for row, axis in enumerate(axes):
        if axis not in table.units:
            with np.errstate(over="ignore"):
                positions[row] = scaled(positions[row], METRES[settings.unit or "m"])
    stated = settings.unit is not None or "x" in table.units
    return replace(fixes, positions=positions, unit="m" if stated else None)


def check_units(
    table: Table, header: Header, names: tuple[str, ...] | None, settings: ReadingSettings
) -> None:
    """Refuse a header's unit that the setting contradicts, or that only some axes have."""
    axes = axes_of(table)
    if "x" not in table or not any(axis in table.units for axis in axes):
        return
    places = [(names or header.names).index(table.headers[axis]) for axis in axes]
    written = [header.names[place] for place in places if place < len(header.names)]
    named = (split_unit(name)[1] for name in [*written, *map(table.headers.get, axes)])
    stated = {unit for unit in named if unit in METRES}
    if settings.unit is not None and "x" in table.units and settings.unit not in stated:
        raise InputError(
            f"{table.source}: its header says {', '.join(sorted(stated))}, but trace.unit says "
            f"{settings.unit}. Remove the setting, or correct the header."
        )
    bare = [axis for axis in axes if axis not in table.units]
    if bare and stated != {"m"} and settings.unit is None:
        raise InputError(
            f"{table.source}: column '{table.headers[bare[0]]}' has no unit, but others have. "
            f"Add it to the header, or give it as in --set trace.unit={min(stated)}."
        )
