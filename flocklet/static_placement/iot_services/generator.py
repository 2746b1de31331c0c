"""The hexagonal 5G network and the applications of the paper's Table II."""

import itertools
import math
from typing import NamedTuple

import networkx as nx
import numpy as np

from flocklet.static_placement.iot_services.instance import (
    Instance,
    Parameters,
    check_size,
    whole_requests,
)
from flocklet.static_placement.topology.network import Network


class Kind(NamedTuple):
    """A class of 5G applications: its share of the users, and the ranges of its parameters."""

    users: float
    deadline_ms: tuple[float, float]
    request_rate: tuple[float, float]
    storage_mb: tuple[float, float]
    work: tuple[float, float]


KINDS = {
    "mmtc": Kind(0.7, (50, 1000), (0.001, 0.01), (1, 10), (1, 5)),
    "embb": Kind(0.2, (10, 50), (0.01, 0.02), (1, 50), (1, 10)),
    "urllc": Kind(0.1, (1, 10), (0.01, 0.02), (1, 10), (1, 5)),
}

STATION, CORE, CLOUD = (50.0, 1000.0), (200.0, 10_000.0), (math.inf, math.inf)
"""Million instructions a millisecond, and megabytes. The table's MIPS are a second."""


def generate(parameters: Parameters, seed: int) -> Instance:
    """Draw an instance. A seed gives the same applications whatever the number of users."""
    random = np.random.default_rng(seed)
    stations, count = parameters.stations, parameters.applications
    check_size(count, stations + 2, "Settings of iot-services")
    network, nodes = _cellular_network(stations, parameters.spacing_m), stations + 2
    sizes = [count - 2 * (count // 3), count // 3, count // 3]
    ranges = np.repeat([kind[1:] for kind in KINDS.values()], sizes, axis=0)
    deadline, rate, storage_per_request, work = random.uniform(ranges[..., 0], ranges[..., 1]).T
    storage = random.uniform(ranges[:, 2, 0], ranges[:, 2, 1])
    # This is never 0, which would leave a replica without requests unstable.
    cpu = (1 - random.random(count)) * (work + 1)
    max_replicas = random.integers(1, nodes, size=count, endpoint=True)
    shares = np.repeat(np.divide([kind.users for kind in KINDS.values()], sizes), sizes)
    everyone = np.diff(np.round(np.cumsum([0, *shares]) * parameters.users)).astype(np.int64)
    users = random.multinomial(everyone, np.full(stations, 1 / stations))
    return Instance(
        network=network,
        cloud=nodes - 1,
        resources=("cpu", "storage"),
        capacity=np.array([STATION] * stations + [CORE, CLOUD]),
        applications=tuple(
            f"{kind}{n + 1}" for kind, size in zip(KINDS, sizes, strict=True) for n in range(size)
        ),
        deadline_ms=deadline.copy(),
        max_replicas=max_replicas,
        work=work.copy(),
        demand_per_request=np.column_stack([work + 1, storage_per_request]),
        demand_per_replica=np.column_stack([cpu, storage]),
        requests=whole_requests(np.pad(users, ((0, 0), (0, 2))), rate),
        delay_ms=np.tile(network.delay_ms, (count, 1, 1)),
    )


def _cellular_network(stations: int, spacing_m: float) -> Network:
    """Lay stations out ring by ring, link neighbours, and link all to a core and it to a cloud."""
    reach = range(-math.isqrt(stations), math.isqrt(stations) + 1)
    cells = sorted(
        itertools.product(reach, reach),
        key=lambda cell: (_steps(*cell), math.atan2(cell[1], cell[0])),
    )
    named = {f"station{n + 1}": cell for n, cell in enumerate(cells[:stations])}
    graph = nx.Graph()
    for name, (east, slant) in named.items():
        x, y = spacing_m * (east + slant / 2), spacing_m * slant * math.sqrt(3) / 2
        graph.add_node(name, x=round(x, 3), y=round(y, 3))
    for (one, here), (other, there) in itertools.combinations(named.items(), 2):
        if _steps(here[0] - there[0], here[1] - there[1]) == 1:
            graph.add_edge(one, other, delay_ms=1.0)
    graph.add_edges_from(((name, "core") for name in named), delay_ms=1.0)
    graph.add_edge("core", "cloud", delay_ms=10.0)
    return Network(graph)


def _steps(east: int, slant: int) -> int:
    """Return the distance in cells of an offset in axial coordinates."""
    return max(abs(east), abs(slant), abs(east + slant))
