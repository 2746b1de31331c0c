"""The simulated topologies of section 4.1.3.1 of the thesis."""

import networkx as nx
import numpy as np
from scipy.spatial.distance import pdist, squareform

from flocklet.static_placement.location_services.instance import Instance, Parameters
from flocklet.static_placement.topology.network import FIBRE_METRES_PER_MS, Network

REQUESTS, FINGERPRINTS = (20_000, 100_000), (50, 500)


def generate(parameters: Parameters, seed: int) -> Instance:
    """Scatter nodes on a square and link them at random; every node is a candidate.

    The thesis does not say how it draws links. Here each node links to the nearest one before it,
    which connects them, and every second node also to a random one among its five nearest.
    """
    random, count = np.random.default_rng(seed), parameters.nodes
    points = random.uniform(0, 1000 * parameters.side_km, (count, 2)).round(3)
    metres = squareform(pdist(points))
    links = [(node, metres[node, :node].argmin()) for node in range(1, count)]
    links += [(node, random.choice(metres[node].argsort()[1:6])) for node in range(1, count, 2)]
    graph = nx.Graph()
    for node, (x, y) in enumerate(points.tolist()):
        graph.add_node(str(node), x=x, y=y)
    for one, other in links:
        graph.add_edge(str(one), str(other), delay_ms=metres[one, other] / FIBRE_METRES_PER_MS)
    requests = random.integers(*REQUESTS, size=count, endpoint=True).astype(np.float64)
    return Instance(
        network=Network(graph),
        requests=requests,
        fingerprints=random.integers(*FINGERPRINTS, size=count, endpoint=True).astype(np.float64),
        capacity=np.full(count, parameters.capacity_for(requests)),
        candidate=np.ones(count, np.bool_),
        model=parameters,
    )
