"""Refuse tables whose units do not agree."""

from flocklet.files.table import Table
from flocklet.files.units import split_unit
from flocklet.runtime.errors import InputError
from flocklet.static_placement.cloudlets.inputs.tables import RESOURCES


def check_lengths(devices: Table, points: Table, cloudlets: Table | None) -> None:
    """Compare the positions, and the radius of `cloudlets` if it is measured between them."""
    if ("x" in devices) != ("x" in points):
        raise InputError(
            f"{devices.source} and {points.source}: one has x and y, the other latitude and "
            "longitude. Give both the same."
        )
    lengths = [(table, axis) for table in (devices, points) for axis in "xyz" if axis in table]
    units = {
        f"'{table.headers[name]}' in {table.source}": split_unit(table.headers[name])[1]
        for table, name in [*lengths, *([(cloudlets, "radius")] if cloudlets else [])]
    }
    check_all_stated(units)


def check_all_stated(units: dict[str, str | None]) -> None:
    """Refuse a length with no unit beside one that is converted to metres. Keys name the places."""
    bare = [column for column, unit in units.items() if unit is None]
    if bare and (converted := [c for c, unit in units.items() if unit not in (None, "m")]):
        raise InputError(f"{bare[0]} has no unit, but {converted[0]} has. Add it to the header.")


def check_amounts(devices: Table, cloudlets: Table) -> None:
    """Compare each demand with its capacity."""
    for name in ("demand", *(column.name for column in RESOURCES)):
        demanded = devices.units.get(name)
        held = cloudlets.units.get("capacity" if name == "demand" else name)
        if demanded and held and demanded != held:
            raise InputError(
                f"{devices.source}: {name} is in {demanded:.20}, but in {held:.20} in "
                f"{cloudlets.source}. Use one unit."
            )
