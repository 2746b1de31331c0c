"""What a search minimises, split into parts that a move of one node changes quickly."""

from typing import NamedTuple

import numpy as np

from flocklet.runtime.arrays import Floats, Ints
from flocklet.runtime.compiled import kernel
from flocklet.static_placement.location_services.evaluator import Measures
from flocklet.static_placement.location_services.instance import UNSERVED, Instance
from flocklet.static_placement.location_services.pairing import Sites

LINEAR, EXPONENTIAL, LOGARITHMIC = range(3)
MODELS = {"linear": LINEAR, "exponential": EXPONENTIAL, "logarithmic": LOGARITHMIC}


class Objective(NamedTuple):
    """A price for each pair of server and node, and one for time spent processing."""

    serving: Floats
    """(servers, nodes), infinite where not allowed. The diagonal holds the price of opening."""
    per_processing_ms: float
    model: int


def build_objective(
    instance: Instance,
    sites: Sites,
    reference: Measures,
    response_weight: float,
    opening: Floats | float = 0.0,
) -> Objective:
    """Price cost, servers and response time relative to `reference`, plus `opening` a server."""
    model = instance.model
    per_cost = model.cost_weight / (reference.cost or 1)
    per_server = per_cost * model.server_cost + model.nodes_weight / (reference.nodes or 1)
    per_ms = response_weight / (reference.response_ms or 1) / float(instance.requests.sum())
    serving = (
        per_cost * model.link_cost * instance.network.hops
        + per_cost * model.fingerprint_cost * instance.fingerprints
        + per_ms * instance.network.delay_ms * instance.requests
    )
    serving[np.diag_indices_from(serving)] += per_server + opening
    serving[np.isinf(sites.delay_ms)] = np.inf
    return Objective(serving, per_ms, MODELS[model.processing])


@kernel
def processing_price(per_ms: float, model: int, load: float, data: float) -> float:
    """Return the price of the time that one server spends on all of its requests."""
    if per_ms == 0 or load <= 0:
        return 0.0
    time = data if model == LINEAR else 91.29498 * np.exp(data * np.log(1.00442))
    if model == LOGARITHMIC and load < 1e6:
        time += 20.56652 * np.exp(load * np.log(1.00002))
    elif model == LOGARITHMIC:
        time += 108.75751 * np.log(load) - 681.1851
    return per_ms * load * time


@kernel
def totals(sites: Sites, server_of: Ints) -> tuple[Floats, Floats]:
    """Return the requests and the data at each server, both (nodes,)."""
    load, data = np.zeros(len(server_of)), np.zeros(len(server_of))
    for node, server in enumerate(server_of):
        if server != UNSERVED:
            load[server] += sites.requests[node]
            data[server] += sites.fingerprints[node]
    return load, data


@kernel
def rate(sites: Sites, objective: Objective, server_of: Ints) -> tuple[int, float]:
    """Return the number of nodes left unserved and the score. Less is better, in that order."""
    load, data = totals(sites, server_of)
    missing, score = 0, 0.0
    for node, server in enumerate(server_of):
        if server == UNSERVED:
            missing += sites.needs_service[node]
        else:
            score += objective.serving[server, node]
        if server == node:
            score += processing_price(
                objective.per_processing_ms, objective.model, load[node], data[node]
            )
    return missing, score
