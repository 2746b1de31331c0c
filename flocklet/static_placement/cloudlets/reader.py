"""Read an instance from a folder of tables, and derive the costs and latencies that it lacks."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from flocklet.arrays import Floats
from flocklet.errors import InputError
from flocklet.files.columns import header_key
from flocklet.files.encoding import decoding
from flocklet.files.table import Column, Table
from flocklet.files.units import split_unit
from flocklet.static_placement.cloudlets import inputs
from flocklet.static_placement.cloudlets.fixed_points import with_fixed_points
from flocklet.static_placement.cloudlets.instance import (
    Id,
    Instance,
    Inventory,
    Locations,
    Parameters,
)
from flocklet.static_placement.cloudlets.matrices import read_pairs
from flocklet.static_placement.cloudlets.or_library import is_or_library, read_or_library
from flocklet.static_placement.reading import with_unit

FILES = {
    "devices": ("devices", "device", "users"),
    "points": ("points", "point", "candidatepoints", "candidates", "sites"),
    "cloudlets": ("cloudlets", "cloudlet", "cloudlettypes", "types"),
    "costs": ("costs", "cost"),
    "latencies": ("latencies", "latency"),
}
SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".parquet")

_DEVICE = Column("device", "text", ("id", *inputs.DEVICE_IDS))
_CLOUDLET = Column("cloudlet", "text", ("id", "type", *inputs.CLOUDLET_IDS))


def read(path: Path, parameters: Parameters) -> Instance:
    """Read a user's tables, one of the authors' instance folders, or an OR-Library file."""
    with decoding(parameters.encoding) as text:
        if path.is_file() and is_or_library(path):
            instance = read_or_library(path)
        else:
            instance = _read(path, parameters)
    notes = (*text.notes("encoding"), *instance.notes)
    return with_fixed_points(replace(instance, notes=notes, **parameters.rules()), parameters)


def _read(folder: Path, parameters: Parameters) -> Instance:
    files, notes = _find_files(folder), list[str]()
    devices = with_unit(inputs.read_devices(files["devices"]), parameters.unit)
    points = inputs.read_points(files["points"])
    points = with_unit(points, parameters.unit) if parameters.unit else points
    resources, demand = _demand(devices, notes)
    cloudlets = inputs.read_cloudlets(files["cloudlets"], resources)
    _check_units(devices, points, cloudlets)
    notes += [note for table in (devices, points, cloudlets) for note in table.unread_notes()]
    users, sites = _same_axes(inputs.locations(devices), inputs.locations(points))
    latencies = None
    if "latencies" in files:
        value = Column("latency", "number", ("delay",))
        latencies = read_pairs(files["latencies"], value, _DEVICE, users.ids, sites.ids, notes)
    else:
        unit = "" if "x" in devices else " in metres"
        notes.append(f"There is no table of latencies, so latency is distance{unit}.")
    names = ["capacity" if name == "demand" else name for name in resources]
    capacity = inputs.amounts(cloudlets, names)
    ids = inputs.ids_of(cloudlets, "id" if "id" in cloudlets or _lists_each(cloudlets) else "type")
    if "costs" in files:
        cost = read_pairs(files["costs"], Column("cost"), _CLOUDLET, ids, sites.ids, notes)
        if "cost" in cloudlets or "cost" in points:
            notes.append(f"Costs are those of {files['costs'].name}, and cost columns are ignored.")
    else:
        cost = _derived_cost(cloudlets, points, names[0], notes)
    return Instance(
        users,
        demand,
        sites,
        _inventory(cloudlets, ids, capacity, cost, notes),
        resources,
        latencies,
        geographic="x" not in devices,
        in_metres=devices.units.get("x") == "m",
        notes=tuple(notes),
    )


def _find_files(folder: Path) -> dict[str, Path]:
    fix = "Give a folder with devices.csv, points.csv and cloudlets.csv."
    if not folder.is_dir():
        raise InputError(f"{folder}: this is a file, and an instance is several tables. {fix}")
    found: dict[str, Path] = {}
    for path in sorted(folder.iterdir()):
        name = Path(path.name.lower().removesuffix(".gz"))
        if name.suffix not in SUFFIXES or name.name.startswith((".", "~")):
            continue
        for role in (role for role, stems in FILES.items() if header_key(name.stem) in stems):
            if found.setdefault(role, path) != path:
                raise InputError(
                    f"{folder}: both {found[role].name} and {path.name} could hold the {role}. "
                    "Rename one."
                )
    for role in ("devices", "points", "cloudlets"):
        if role not in found:
            raise InputError(f"{folder}: there is no {role}.csv. {fix}")
    return found


def _demand(devices: Table, notes: list[str]) -> tuple[list[str], Floats]:
    names = [column.name for column in (inputs.DEMAND, *inputs.RESOURCES) if column.name in devices]
    if names:
        return names, inputs.amounts(devices, names)
    notes.append("The devices have no demand column, so each demands 1.")
    return ["demand"], np.ones((len(devices), 1))


def _check_units(devices: Table, points: Table, cloudlets: Table) -> None:
    if ("x" in devices) != ("x" in points):
        raise InputError(
            f"{devices.source} and {points.source}: one has x and y, the other latitude and "
            "longitude. Give both the same."
        )
    lengths = [(table, axis) for table in (devices, points) for axis in "xyz" if axis in table]
    units = {
        f"'{table.headers[name]}' in {table.source}": split_unit(table.headers[name])[1]
        for table, name in [*lengths, (cloudlets, "radius")]
    }
    bare = [column for column, unit in units.items() if unit is None]
    if bare and (converted := [c for c, unit in units.items() if unit not in (None, "m")]):
        raise InputError(f"{bare[0]} has no unit, but {converted[0]} has. Add it to the header.")
    for name in ("demand", *(column.name for column in inputs.RESOURCES)):
        demanded = devices.units.get(name)
        held = cloudlets.units.get("capacity" if name == "demand" else name)
        if demanded and held and demanded != held:
            raise InputError(
                f"{devices.source}: {name} is in {demanded:.20}, but in {held:.20} in "
                f"{cloudlets.source}. Use one unit."
            )


def _same_axes(devices: Locations, points: Locations) -> tuple[Locations, Locations]:
    """Put a table with no z at z = 0, if the other has one."""
    axes = max(devices.coordinates.shape[1], points.coordinates.shape[1])

    def widened(each: Locations) -> Locations:
        missing = axes - each.coordinates.shape[1]
        return Locations(each.ids, np.pad(each.coordinates, [(0, 0), (0, missing)]))

    return widened(devices), widened(points)


def _lists_each(cloudlets: Table) -> bool:
    """Tell a table with a row for each cloudlet from one with a row for each type."""
    if "count" in cloudlets:
        return "type" not in cloudlets
    types = cloudlets["type"].tolist() if "type" in cloudlets else []
    return "id" in cloudlets or len(set(types)) < len(cloudlets)


def _derived_cost(cloudlets: Table, points: Table, capacity: str, notes: list[str]) -> Floats:
    if "cost" not in cloudlets:
        notes.append(f"The cloudlets have no cost, so each costs its '{capacity}'.")
    price = inputs.amounts(cloudlets, ["cost" if "cost" in cloudlets else capacity])
    rent = inputs.amounts(points, ["cost"]).T if "cost" in points else np.zeros(len(points))
    return price + rent


def _inventory(
    table: Table, ids: Sequence[Id], capacity: Floats, cost: Floats, notes: list[str]
) -> Inventory:
    """Merge identical rows into types. No type can be used more often than there are points."""
    points, radius = cost.shape[1], inputs.amounts(table, ["radius"])[:, 0]
    if "count" in table:
        count = np.minimum(inputs.amounts(table, ["count"])[:, 0], points).astype(np.int64)
        table.require(np.array([count.any()]), None, "every count is 0. Offer some cloudlets.")
    else:
        count = np.full(len(table), 1 if _lists_each(table) else points)
        if not _lists_each(table):
            notes.append("The cloudlet types have no count, so there is no limit on any.")
        elif "type" not in table:
            notes.append("The cloudlets have no count, so each row is one cloudlet.")
    labels = table["type"].tolist() if "type" in table else [""] * len(table)
    alike: dict[tuple[str, bytes], list[int]] = {}
    for row in np.flatnonzero(count).tolist():
        facts = np.r_[capacity[row], radius[row], cost[row]].tobytes()
        alike.setdefault((labels[row], facts), []).append(row)
    first = [rows[0] for rows in alike.values()]
    return Inventory(
        [labels[row] or str(ids[row]) for row in first],
        [[ids[row] for row in rows for _ in range(count[row])] for rows in alike.values()],
        capacity[first],
        radius[first],
        cost[first],
    )
