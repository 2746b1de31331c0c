"""``flocklet place location-services``."""

from collections.abc import Callable

import numpy as np

from flocklet.static_placement.deadline import Deadline
from flocklet.static_placement.location_services import evaluator
from flocklet.static_placement.location_services.annealing import annealing, edgeon
from flocklet.static_placement.location_services.baselines import (
    betweenness,
    centralized,
    check_one_open_site,
    degree,
    full_edge,
    greedy,
)
from flocklet.static_placement.location_services.drawing import draw
from flocklet.static_placement.location_services.generator import generate
from flocklet.static_placement.location_services.instance import (
    UNSERVED,
    Deployment,
    Instance,
    Parameters,
)
from flocklet.static_placement.location_services.pairing import sites_of
from flocklet.static_placement.location_services.reader import read
from flocklet.static_placement.problem import Answer, Evaluation, Method, Problem
from flocklet.static_placement.result import Row


def _evaluate(instance: Instance, deployment: Deployment) -> Evaluation:
    """Measure a deployment. The thesis defines the score relative to the greedy one."""
    measures = evaluator.measure(instance, deployment)
    score = evaluator.score(instance, measures, evaluator.measure(instance, greedy(instance)))
    names, server_of = instance.network.names, deployment.server_of
    response = evaluator.response_ms(instance, deployment)
    missed = [names[node] for node in evaluator.unserved(instance, deployment)]
    return Evaluation(
        objectives={"score": score, **vars(measures)},
        placement=[
            _server_row(instance, deployment, int(server))
            for server in np.unique(server_of[server_of != UNSERVED])
        ],
        assignment=[
            {"node": names[node], "server": names[server], "response_ms": response[node]}
            for node, server in enumerate(server_of)
            if server != UNSERVED and instance.needs_service[node]
        ],
        unmet=[f"Nodes without a server: {len(missed)}, such as '{name}'." for name in missed[:1]],
        broken=evaluator.broken_constraints(instance, deployment),
        notes=["No capacity or delay limit binds the cloud server."] if deployment.cloud else [],
    )


def _server_row(instance: Instance, deployment: Deployment, server: int) -> Row:
    served = deployment.server_of == server
    return instance.network.describe(server) | {
        "load": instance.requests[served].sum(),
        "fingerprints": instance.fingerprints[served].sum(),
    }


def _at_the_edge(
    summary: str, solve: Callable[[Instance, Parameters, Deadline, int], Deployment]
) -> Method[Instance, Deployment, Parameters]:
    """Wrap a method so that it first looks for a node that no edge server could ever take."""

    def answer(
        instance: Instance, parameters: Parameters, deadline: Deadline, seed: int
    ) -> Answer[Deployment]:
        sites = sites_of(instance)
        room = (sites.capacity - sites.requests)[:, None] >= sites.requests
        possible = (room & np.isfinite(sites.delay_ms)).any(axis=0) | sites.can_host
        if len(unservable := np.flatnonzero(sites.needs_service & ~possible)):
            name = instance.network.names[unservable[0]]
            why = f"No candidate within the delay limit of '{name}' has room for its requests."
            return Answer(None, proven=True, notes=[why])
        return Answer(solve(instance, parameters, deadline, seed), notes=deadline.notes())

    return Method(summary, answer)


PROBLEM = Problem(
    name="location-services",
    summary="Edge servers for services whose speed depends on the data they hold (Kittikamron)",
    objectives={
        "score": "Score",
        "cost": "Total cost",
        "nodes": "Servers",
        "response_ms": "Mean response time (ms)",
    },
    parameters=Parameters,
    breakdown={
        "propagation_ms": "Mean propagation delay (ms)",
        "capacity_cost": "Capacity cost",
        "network_cost": "Network cost",
        "upfront_cost": "Upfront cost",
        "link_uses": "Uses of links",
    },
    read=lambda path, keys: read(path, keys).with_fixed_sites(keys),
    generate=lambda keys, seed: generate(keys, seed).with_fixed_sites(keys),
    evaluate=_evaluate,
    methods={
        "annealing": _at_the_edge("Simulated annealing over orders of servers", annealing),
        "greedy": _at_the_edge(
            "Pair nodes by the least product of requests and data",
            lambda instance, *_: greedy(instance),
        ),
        "edgeon": _at_the_edge("A reading of EdgeOn, which ignores the response time", edgeon),
        "full-edge": _at_the_edge(
            "A server at every node", lambda instance, *_: full_edge(instance)
        ),
        "centralized": Method(
            "One cloud server",
            lambda instance, *_: Answer(centralized(instance)),
            lambda instance, _: check_one_open_site(instance),
        ),
        "betweenness": _at_the_edge(
            "Fill servers at the nodes that most routes pass through",
            lambda instance, _, deadline, __: betweenness(instance, deadline),
        ),
        "degree": _at_the_edge(
            "Fill servers at the nodes with the most links", lambda instance, *_: degree(instance)
        ),
    },
    default_method="annealing",
    draw=draw,
    generator_keys=("nodes", "side_km"),
    notes=lambda instance: instance.notes,
)
