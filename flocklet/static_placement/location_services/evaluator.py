"""Check a deployment and measure it by equations 3.5.1 to 3.5.11, without any method's code."""

from dataclasses import dataclass

import numpy as np

from flocklet.runtime.arrays import Floats, Ints
from flocklet.static_placement.location_services.instance import UNSERVED, Deployment, Instance

SLACK = 1 + 1e-9
"""A sum may pass its limit by this factor, since its last digits depend on the order of adding."""


@dataclass(frozen=True)
class Measures:
    """The three quantities that the score weighs, then their parts, over the nodes served."""

    cost: float
    nodes: int
    response_ms: float
    propagation_ms: float
    capacity_cost: float
    network_cost: float
    upfront_cost: float
    link_uses: float
    """Requests × the links that they cross, as in Table 7."""


def broken_constraints(instance: Instance, deployment: Deployment) -> list[str]:
    """Describe each constraint that is broken, apart from leaving nodes unserved."""
    names, server_of = instance.network.names, deployment.server_of
    served, servers = _served(deployment), _servers(deployment)
    faults = [f"Server {names[s]} does not serve itself." for s in servers if server_of[s] != s]
    faults += [f"{names[s]} may not have a server." for s in servers if not instance.candidate[s]]
    faults += instance.fixed.faults(servers, names)
    if deployment.cloud:
        return faults + ["There is more than one cloud server."] * (len(servers) > 1)
    load = _totals(deployment, instance.requests)
    full = np.flatnonzero(load > instance.capacity * SLACK)
    faults += [f"Server {names[s]} has more requests than it can take." for s in full]
    if (limit := instance.model.max_delay_ms) is not None:
        far = served[instance.network.delay_ms[server_of[served], served] > limit * SLACK]
        faults += [f"{names[node]} is beyond the delay limit of its server." for node in far]
    return faults


def unserved(instance: Instance, deployment: Deployment) -> Ints:
    """Return the nodes that need a server and have none."""
    return np.flatnonzero(instance.needs_service & (deployment.server_of == UNSERVED))


def measure(instance: Instance, deployment: Deployment) -> Measures:
    """Return the total cost, the number of servers and the mean response time of a request."""
    model, served = instance.model, _served(deployment)
    servers = len(_servers(deployment))
    routes = deployment.server_of[served], served
    links = instance.network.hops[routes]
    server_cost, link_cost = (
        (model.cloud_server_cost, model.cloud_link_cost)
        if deployment.cloud
        else (model.server_cost, model.link_cost)
    )
    storage = model.fingerprint_cost * instance.fingerprints[served].sum()
    requests = instance.requests[served]

    def mean(milliseconds: Floats) -> float:
        waited = (requests * milliseconds)[requests > 0].sum()
        return float(waited / requests.sum()) if requests.any() else 0.0

    return Measures(
        cost=float(storage + link_cost * links.sum() + server_cost * servers),
        nodes=servers,
        response_ms=mean(response_ms(instance, deployment)[served]),
        propagation_ms=mean(instance.network.delay_ms[routes]),
        capacity_cost=float(storage),
        network_cost=float(link_cost * links.sum()),
        upfront_cost=server_cost * servers,
        link_uses=float(requests @ links),
    )


def response_ms(instance: Instance, deployment: Deployment) -> Floats:
    """Return each node's propagation delay plus processing time, or NaN if it is not served."""
    served = _served(deployment)
    servers = deployment.server_of[served]
    processing = _processing_ms(
        instance.model.processing,
        _totals(deployment, instance.fingerprints)[servers],
        _totals(deployment, instance.requests)[servers],
    )
    speed = instance.model.cloud_speed if deployment.cloud else 1.0
    response = np.full(len(deployment.server_of), np.nan)
    response[served] = instance.network.delay_ms[servers, served] + processing / speed
    return response


def score(instance: Instance, measures: Measures, reference: Measures) -> float:
    """Return the weighted sum of the measures, each divided by the reference's if not 0."""
    model = instance.model
    return (
        model.cost_weight * measures.cost / (reference.cost or 1)
        + model.nodes_weight * measures.nodes / (reference.nodes or 1)
        + model.response_weight * measures.response_ms / (reference.response_ms or 1)
    )


def _processing_ms(model: str, fingerprints: Floats, requests: Floats) -> Floats:
    """Apply the fitted curves of section 4.1.5.3 to the totals of servers."""
    if model == "linear":
        return fingerprints
    with np.errstate(over="ignore", divide="ignore"):
        search = 91.29498 * 1.00442**fingerprints
        if model == "exponential":
            return search
        light, heavy = 20.56652 * 1.00002**requests, -681.1851 + 108.75751 * np.log(requests)
    return search + np.where(requests < 1e6, light, heavy)


def _served(deployment: Deployment) -> Ints:
    return np.flatnonzero(deployment.server_of != UNSERVED)


def _servers(deployment: Deployment) -> Ints:
    return np.unique(deployment.server_of[_served(deployment)])


def _totals(deployment: Deployment, amounts: Floats) -> Floats:
    """Sum (nodes,) amounts at the node that serves each."""
    served, totals = _served(deployment), np.zeros(len(amounts))
    np.add.at(totals, deployment.server_of[served], amounts[served])
    return totals
