"""The tables of latencies and of distances, which can take the place of coordinates."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from flocklet.files.table import Column, Table, peek_header
from flocklet.files.units import split_unit
from flocklet.runtime.arrays import Floats
from flocklet.runtime.errors import InputError
from flocklet.static_placement.cloudlets.inputs.tables import DEVICE_IDS
from flocklet.static_placement.cloudlets.inputs.units import check_all_stated
from flocklet.static_placement.cloudlets.instance import Id
from flocklet.static_placement.pairs.matrices import read_pairs

_DEVICE = Column("device", "text", ("id", *DEVICE_IDS))
_LATENCY = Column("latency", "number", ("delay",))
_DISTANCE = Column("distance", "length", ("dist", "length", "total length"))


def read_distances(
    files: Mapping[str, Path],
    devices: Sequence[Id],
    points: Sequence[Id],
    cloudlets: Table,
    mapped: bool,
    notes: list[str],
) -> tuple[Floats | None, Floats | None]:
    """Return the (devices, points) latencies and distances, or None for what is to be derived.

    Unless `mapped`, there are no coordinates, and latencies serve as distances if there are none.
    """
    latencies = None
    if "latencies" in files:
        latencies = read_pairs(files["latencies"], _LATENCY, _DEVICE, devices, points, notes)
    if "distances" not in files:
        if not mapped and "radius" in cloudlets:
            _check_unit(cloudlets, files["latencies"], None)
            notes.append("There are no positions or distances, so a radius limits the latency.")
        return latencies, None if mapped else latencies
    path = files["distances"]
    if "radius" in cloudlets:
        _check_unit(
            cloudlets, path, peek_header(path, [_DISTANCE]).matches([_DISTANCE]).get("distance")
        )
    distances = read_pairs(path, _DISTANCE, _DEVICE, devices, points, notes, missing=np.inf)
    if mapped:
        notes.append(f"Distances are those of {path.name}, and positions only draw the map.")
    if missing := np.isinf(distances).sum():
        notes.append(f"Pairs that {path.name} leaves out, which are out of range: {missing:,}.")
    return latencies, distances


def _check_unit(cloudlets: Table, path: Path, header: str | None) -> None:
    """Refuse a radius and a distance of which only one would be converted to metres."""
    radius = cloudlets.headers["radius"]
    where, unit = f"'{radius}' in {cloudlets.source}", split_unit(radius)[1]
    if header is not None:
        check_all_stated({where: unit, f"'{header}' in {path}": split_unit(header)[1]})
    elif unit not in (None, "m"):
        raise InputError(
            f"{where} has a unit, but the numbers of {path.name} have none. Give the radius in "
            "their unit, under the header 'radius'."
        )
