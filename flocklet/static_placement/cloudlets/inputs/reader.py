"""Read an instance from a folder of tables, and derive the costs and latencies that it lacks."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from flocklet.files.columns import header_key
from flocklet.files.encoding import decoding
from flocklet.files.signatures import why_not_text
from flocklet.files.table import Column, Table
from flocklet.files.text import container
from flocklet.runtime.arrays import Floats
from flocklet.runtime.errors import InputError
from flocklet.static_placement.amounts import amounts
from flocklet.static_placement.cloudlets.fixed_points import with_fixed_points
from flocklet.static_placement.cloudlets.inputs import tables
from flocklet.static_placement.cloudlets.inputs.distances import read_distances
from flocklet.static_placement.cloudlets.inputs.or_library import is_or_library, read_or_library
from flocklet.static_placement.cloudlets.inputs.units import check_amounts, check_lengths
from flocklet.static_placement.cloudlets.instance import (
    Id,
    Instance,
    Inventory,
    Locations,
    Parameters,
)
from flocklet.static_placement.pairs.matrices import read_pairs
from flocklet.static_placement.reading import with_unit
from flocklet.static_placement.stations.positions import read_positions

FILES = {
    "devices": ("devices", "device", "users"),
    "points": ("points", "point", "candidatepoints", "candidates", "sites"),
    "cloudlets": ("cloudlets", "cloudlet", "cloudlettypes", "types"),
    "costs": ("costs", "cost"),
    "latencies": ("latencies", "latency"),
    "distances": ("distances", "distance"),
}
SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".parquet")
MAP_SUFFIXES = (".geojson", ".json", ".gpkg", ".geoparquet", ".shp", ".zip", ".kml", ".kmz")
"""For devices and points. A table of the same name comes first, as a map is often its copy."""

_CLOUDLET = Column("cloudlet", "text", ("id", "type", *tables.CLOUDLET_IDS))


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
    located = "distances" not in files and "latencies" not in files
    devices = with_unit(
        tables.read_devices(files["devices"], located, parameters.unit), parameters.unit
    )
    points = tables.read_points(files["points"], located, parameters.unit)
    points = with_unit(points, parameters.unit) if parameters.unit else points
    resources, demand = _demand(devices, notes)
    mapped = tables.has_positions(devices) and tables.has_positions(points)
    measured = mapped and "distances" not in files
    cloudlets = tables.read_cloudlets(files["cloudlets"], resources, measured)
    check_amounts(devices, cloudlets)
    if mapped:
        check_lengths(devices, points, cloudlets if measured else None)
    notes += [*devices.notes, *points.notes]
    notes += [note for table in (devices, points, cloudlets) for note in table.unread_notes()]
    users, sites = _locations(devices, points, mapped, notes)
    latencies, distances = read_distances(files, users.ids, sites.ids, cloudlets, mapped, notes)
    if latencies is None:
        unit = "" if "x" in devices or not measured else " in metres"
        notes.append(f"There is no table of latencies, so latency is distance{unit}.")
    if distances is not None and "radius" not in cloudlets:
        notes.append("The cloudlets have no radius, so each reaches every device.")
        radius = np.full(len(cloudlets), distances[np.isfinite(distances)].max(initial=0))
        cloudlets = replace(cloudlets, columns=cloudlets.columns | {"radius": radius})
    names = ["capacity" if name == "demand" else name for name in resources]
    capacity = amounts(cloudlets, names)
    ids = tables.ids_of(cloudlets, "id" if "id" in cloudlets or _lists_each(cloudlets) else "type")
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
        geographic=mapped and "x" not in devices,
        distances=distances,
        in_metres=devices.units.get("x") == "m",
        notes=tuple(notes),
    )


def _find_files(folder: Path) -> dict[str, Path]:
    fix = "Give a folder with devices.csv, points.csv and cloudlets.csv."
    if not folder.is_dir():
        if container(folder) == "TSPLIB":
            raise InputError(f"{folder}: {why_not_text('TSPLIB')}")
        raise InputError(
            f"{folder}: this is a file, and an instance is several tables. {fix} The only file "
            "that holds a whole instance is a p-median problem of the OR-Library."
        )
    found = _named_files(folder, list(FILES), SUFFIXES)
    missing = [role for role in ("devices", "points") if role not in found]
    found |= _named_files(folder, missing, MAP_SUFFIXES)
    for role in ("devices", "points", "cloudlets"):
        if role not in found:
            raise InputError(f"{folder}: there is no {role}.csv. {fix}")
    return found


def _named_files(folder: Path, roles: list[str], suffixes: Sequence[str]) -> dict[str, Path]:
    found: dict[str, Path] = {}
    for path in sorted(folder.iterdir()):
        name = Path(path.name.lower().removesuffix(".gz"))
        if name.suffix not in suffixes or name.name.startswith((".", "~")):
            continue
        for role in (role for role in roles if header_key(name.stem) in FILES[role]):
            if found.setdefault(role, path) != path:
                raise InputError(
                    f"{folder}: both {found[role].name} and {path.name} could hold the {role}. "
                    "Rename one."
                )
    return found


def _demand(devices: Table, notes: list[str]) -> tuple[list[str], Floats]:
    names = [column.name for column in (tables.DEMAND, *tables.RESOURCES) if column.name in devices]
    if names:
        return names, amounts(devices, names)
    notes.append("The devices have no demand column, so each demands 1.")
    return ["demand"], np.ones((len(devices), 1))


def _locations(
    devices: Table, points: Table, mapped: bool, notes: list[str]
) -> tuple[Locations, Locations]:
    """Put a table with no z at z = 0, if the other has one. Positions need both tables."""
    both = devices, points
    if not mapped and any(map(tables.has_positions, both)):
        notes.append("Only one of the devices and the points have positions, so none are used.")
    found = [read_positions(table) if mapped else np.empty((len(table), 0)) for table in both]
    axes = max(each.shape[1] for each in found)
    users, sites = (
        Locations(tables.ids_of(table), np.pad(each, [(0, 0), (0, axes - each.shape[1])]))
        for table, each in zip(both, found, strict=True)
    )
    return users, sites


def _lists_each(cloudlets: Table) -> bool:
    """Tell a table with a row for each cloudlet from one with a row for each type."""
    if "count" in cloudlets:
        return "type" not in cloudlets
    types = cloudlets["type"].tolist() if "type" in cloudlets else []
    return "id" in cloudlets or len(set(types)) < len(cloudlets)


def _derived_cost(cloudlets: Table, points: Table, capacity: str, notes: list[str]) -> Floats:
    if "cost" not in cloudlets:
        notes.append(f"The cloudlets have no cost, so each costs its '{capacity}'.")
    price = amounts(cloudlets, ["cost" if "cost" in cloudlets else capacity])
    rent = amounts(points, ["cost"]).T if "cost" in points else np.zeros(len(points))
    return price + rent


def _inventory(
    table: Table, ids: Sequence[Id], capacity: Floats, cost: Floats, notes: list[str]
) -> Inventory:
    """Merge identical rows into types. No type can be used more often than there are points."""
    points, radius = cost.shape[1], amounts(table, ["radius"])[:, 0]
    if "count" in table:
        count = np.minimum(amounts(table, ["count"])[:, 0], points).astype(np.int64)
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
