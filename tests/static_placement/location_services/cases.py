"""Small instances, and their optimum by trying every deployment."""

import itertools
from dataclasses import replace

import networkx as nx
import numpy as np

from flocklet.static_placement.location_services import evaluator
from flocklet.static_placement.location_services.baselines import greedy
from flocklet.static_placement.location_services.generator import generate
from flocklet.static_placement.location_services.instance import (
    UNSERVED,
    Deployment,
    Instance,
    Parameters,
)
from flocklet.static_placement.location_services.problem import PROBLEM
from flocklet.static_placement.solving import run_method
from flocklet.static_placement.topology.network import Network


def line(requests, fingerprints, capacity=1e9, candidate=True, **model):
    """Nodes a, b, c ... in a row, with links of 1 ms, 2 ms, 3 ms ..."""
    count = len(requests)
    graph = nx.empty_graph("abcdefgh"[:count])
    for delay, ends in enumerate(itertools.pairwise(list(graph)), 1):
        graph.add_edge(*ends, delay_ms=delay)
    return Instance(
        Network(graph),
        np.array(requests, float),
        np.array(fingerprints, float),
        np.full(count, capacity, float),
        np.full(count, candidate),
        Parameters(**model),
    )


def varied(nodes, seed, **settings):
    """Cycle through the processing models, with and without a delay limit and uneven nodes."""
    instance = generate(
        Parameters(
            nodes=nodes,
            processing=("linear", "exponential", "logarithmic")[seed % 3],
            max_delay_ms=3.0 if seed % 2 else None,
            **settings,
        ),
        seed,
    )
    if seed % 4 < 2:
        return instance
    demanding = np.arange(nodes) % 6 != 1
    return replace(
        instance,
        requests=instance.requests * demanding,
        fingerprints=instance.fingerprints * demanding,
        capacity=np.random.default_rng(seed).uniform(80_000, 300_000, nodes),
        candidate=np.arange(nodes) % 6 != 2,
    )


def solve(instance, method, **more):
    return run_method(PROBLEM, instance, instance.model, method, **more).result


def least_score(instance):
    """Return infinity if no deployment serves every node."""
    nodes = range(len(instance.requests))
    reference, best = evaluator.measure(instance, greedy(instance)), np.inf
    for size in nodes:
        for servers in itertools.combinations(nodes, size + 1):
            choices = [
                [node] if node in servers else servers if needs else [UNSERVED]
                for node, needs in enumerate(instance.needs_service)
            ]
            for server_of in itertools.product(*choices):
                deployment = Deployment(np.array(server_of))
                if not evaluator.broken_constraints(instance, deployment):
                    measures = evaluator.measure(instance, deployment)
                    best = min(best, evaluator.score(instance, measures, reference))
    return best
