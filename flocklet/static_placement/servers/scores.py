"""How well each station suits a server, by section 3.4 of Wang et al."""

import numpy as np

from flocklet.runtime.arrays import Floats, Ints
from flocklet.static_placement.servers.instance import Instance, Scoring


def score_stations(instance: Instance, scoring: Scoring) -> tuple[Floats, Ints]:
    """Return the (stations,) scores in [0, 1], low being good, and the neighbourhoods.

    A score mixes the radius of a station's neighbourhood with the squared difference between the
    neighbourhood's workload and a server's fair share.
    """
    stations = instance.stations
    near = stations.nearest(scoring.neighbourhood)
    radius = stations.distance_km(np.arange(len(stations)), near[:, -1])
    surplus = stations.workloads[near].sum(axis=1) - stations.workloads.sum() / instance.k
    weight = scoring.distance_weight
    return weight * _normalise(radius) + (1 - weight) * _normalise(surplus**2), near


def _normalise(values: Floats) -> Floats:
    spread = np.ptp(values)
    # A spread that is only rounding error must not be stretched to the whole range.
    if spread <= 1e-9 * values.max():
        return np.zeros_like(values)
    return np.asarray((values - values.min()) / spread)
