"""What both evaluators check of an assignment, and the rows in which they report it."""

import numpy as np

from flocklet.runtime.arrays import Floats, Ints
from flocklet.static_placement.result import Row
from flocklet.static_placement.stations.stations import Stations


def assignment_faults(stations: Stations, assignment: Ints) -> list[str]:
    """Check that every station has one site, that every site serves itself, and fixed sites."""
    if assignment.shape != (len(stations),) or not np.isin(assignment, range(len(stations))).all():
        return ["Not every station is assigned to exactly one station."]
    sites = np.unique(assignment)
    wrong = sites[assignment[sites] != sites]
    faults = [f"The site {stations.ids[site]} is served from elsewhere." for site in wrong]
    return faults + stations.fixed.faults(sites, stations.ids)


def site_rows(stations: Stations, assignment: Ints, **more: Ints) -> list[Row]:
    """Describe each site, in the stations' order. `more` holds (sites,) columns to add."""
    sites, sizes = np.unique(assignment, return_counts=True)
    axes = ("latitude", "longitude") if stations.geographic else ("x", "y", "z")
    return _rows(
        site=[stations.ids[site] for site in sites],
        **dict(zip(axes, stations.coordinates[sites].T.tolist(), strict=False)),
        stations=sizes.tolist(),
        load=np.bincount(assignment, stations.workloads)[sites].tolist(),
        **{name: column.tolist() for name, column in more.items()},
    )


def assignment_rows(stations: Stations, assignment: Ints, **more: Floats) -> list[Row]:
    """Give each station's site. `more` holds (stations,) columns to add."""
    return _rows(
        station=list(stations.ids),
        site=[stations.ids[site] for site in assignment],
        **{name: column.tolist() for name, column in more.items()},
    )


def _rows(**columns: list[object]) -> list[Row]:
    return [dict(zip(columns, cells, strict=True)) for cells in zip(*columns.values(), strict=True)]
