"""Tiny instances, and their optimum by trying every allocation."""

import itertools

import networkx as nx
import numpy as np

from flocklet.static_placement.iot_services import evaluator
from flocklet.static_placement.iot_services.instance import Allocation, Instance, Parameters
from flocklet.static_placement.iot_services.problem import PROBLEM
from flocklet.static_placement.solving import run_method
from flocklet.static_placement.topology.network import Network


def tiny(requests, cpu=(10, 10), deadline_ms=(2, 3), max_replicas=(3, 3), per_request=3, base=1):
    """Applications p and q, with work 2, on nodes a –1 ms– b –10 ms– cloud."""
    graph = nx.Graph([("a", "b", {"delay_ms": 1}), ("b", "cloud", {"delay_ms": 10})])
    return Instance(
        network=Network(graph),
        cloud=2,
        resources=("cpu",),
        capacity=np.array([[cpu[0]], [cpu[1]], [np.inf]]),
        applications=("p", "q"),
        deadline_ms=np.array(deadline_ms, float),
        max_replicas=np.array(max_replicas),
        work=np.full(2, 2.0),
        demand_per_request=np.full((2, 1), per_request, float),
        demand_per_replica=np.full((2, 1), base, float),
        requests=np.array(requests),
        delay_ms=np.tile(Network(graph).delay_ms, (2, 1, 1)),
    )


def solve(instance, method, time_limit=np.inf, seed=0, **settings):
    return run_method(PROBLEM, instance, Parameters(**settings), method, time_limit, seed).result


def least_violation(instance):
    splits = [
        [split for split in itertools.product(range(size + 1), repeat=3) if sum(split) == size]
        for size in instance.requests.ravel()
    ]
    every = (np.reshape(choice, (2, 3, 3)) for choice in itertools.product(*splits))
    allocations = (Allocation(flows.any(axis=1), flows) for flows in every)
    return min(
        evaluator.violation_ms(instance, allocation)
        for allocation in allocations
        if not evaluator.broken_constraints(instance, allocation)
    )
