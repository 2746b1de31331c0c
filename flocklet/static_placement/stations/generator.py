"""Stations that come from no file: a seeded city, or the devices of a simulation."""

import numpy as np

from flocklet.runtime.errors import InputError
from flocklet.static_placement.snapshot import Snapshot
from flocklet.static_placement.stations.stations import StationParameters, Stations


def generate_stations(parameters: StationParameters, seed: int) -> Stations:
    """Make a city in metres: a busy centre, smaller towns, and thinly served country between.

    There is one station to two square kilometres. Workloads are log-normal whole numbers with a
    median near 100, and are higher in the centre.
    """
    if parameters.workload is not None or parameters.drop_far:
        raise InputError("The keys workload and drop_far say how to read a file. Name the file.")
    count, rng = parameters.stations, np.random.default_rng(seed)
    side = 1000 * np.sqrt(2 * count)
    towns = rng.uniform(0.1 * side, 0.9 * side, (1 + count // 150, 2))
    centre = rng.normal(side / 2, side / 12, (count, 2))
    town = rng.normal(rng.choice(towns, count), 1500)
    country = rng.uniform(0, side, (count, 2))
    kind = rng.choice(3, count, p=(0.45, 0.3, 0.25))
    positions = np.choose(kind[:, None], (centre, town, country)).round(1)
    workloads = np.ceil(rng.lognormal(np.log([140, 100, 50])[kind], 1.0))
    city = Stations(tuple(range(count)), positions, workloads, geographic=False)
    return city.with_fixed_sites(parameters)


def occupied_cells(snapshot: Snapshot) -> Stations:
    """Make a station of each cell that holds devices, with their summed demand as its workload."""
    positions, cell = np.unique(snapshot.positions, axis=0, return_inverse=True)
    workloads = np.bincount(cell.ravel(), snapshot.demand).astype(np.float64)
    return Stations(tuple(range(len(positions))), positions, workloads, geographic=False)
