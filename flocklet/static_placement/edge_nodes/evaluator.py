"""Check and measure a placement of edge nodes."""

import numpy as np

from flocklet.static_placement.edge_nodes.instance import Instance, Plan
from flocklet.static_placement.problem import Evaluation
from flocklet.static_placement.stations.rows import assignment_faults, assignment_rows, site_rows

ROUNDING = 1e-12
"""The share of the threshold by which floating-point error may carry a delay past it."""


def evaluate(instance: Instance, plan: Plan) -> Evaluation:
    """Apply equations 1 to 5 and definition 1 of Zhang et al."""
    stations, model, assignment = instance.stations, instance.model, plan.assignment
    if broken := assignment_faults(stations, assignment):
        return Evaluation({}, [], [], broken=broken)
    nodes = np.unique(assignment)
    if not np.array_equal(np.flatnonzero(plan.servers), nodes) or (plan.servers < 0).any():
        return Evaluation({}, [], [], broken=["Servers must stand at every node and nowhere else."])

    distances = stations.distance_km(np.arange(len(stations)), assignment)
    signal, noise = 10 ** (model.signal_dbm / 10), 10 ** (model.noise_dbm / 10) * distances
    with np.errstate(divide="ignore"):  # With no distance there is no noise, and no delay.
        channel_mbps = model.bandwidth_mhz * np.log1p(signal / noise) / np.log(2)
    mbit = model.task_mbit * stations.workloads
    node_mbit = np.bincount(assignment, mbit)[assignment]
    delays = mbit / channel_mbps + node_mbit / (plan.servers[assignment] * model.server_mbps)
    late = np.flatnonzero(~(delays <= model.threshold * (1 + ROUNDING)))
    servers = int(plan.servers.sum())
    return Evaluation(
        {
            "cost": model.setup_cost * len(nodes) + model.server_cost * servers,
            "nodes": len(nodes),
            "servers": servers,
            "max_delay": delays.max(),
        },
        site_rows(stations, assignment, servers=plan.servers[nodes]),
        assignment_rows(stations, assignment, distance_km=distances, delay=delays),
        broken=[f"Station {stations.ids[each]} waits {delays[each]} s." for each in late],
    )
