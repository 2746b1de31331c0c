"""The delay model as the methods use it. The evaluator has its own."""

import math

import numpy as np

from flocklet.runtime.arrays import Bools, Floats, Ints
from flocklet.static_placement.edge_nodes.instance import Instance, Parameters, Plan


def signal_to_noise(model: Parameters) -> float:
    """Return the ratio on a link of 1 km. It is inversely proportional to the length."""
    return float(10 ** ((model.signal_dbm - model.noise_dbm) / 10))


def seconds_per_task(model: Parameters) -> float:
    """Return the transmission delay of a task, times the logarithm of (1 + signal / noise)."""
    return model.task_mbit * math.log(2) / model.bandwidth_mhz


def transmission(instance: Instance, senders: Ints, nodes: Ints) -> Floats:
    """Return the seconds in which stations send their workloads to nodes (broadcast arrays)."""
    stations, model = instance.stations, instance.model
    with np.errstate(divide="ignore"):
        ratio = signal_to_noise(model) / stations.distance_km(senders, nodes)
    return np.asarray(stations.workloads[senders] * seconds_per_task(model) / np.log1p(ratio))


def reach_km(instance: Instance, seconds: float) -> Floats:
    """Return how far each station can send its workload in that time."""
    needed = instance.stations.workloads * seconds_per_task(instance.model) / seconds
    with np.errstate(divide="ignore", over="ignore"):
        return np.asarray(signal_to_noise(instance.model) / np.expm1(needed))


def out_of_reach(instance: Instance) -> Ints:
    """Return the forbidden stations that cannot send to any node in time."""
    senders = instance.stations.fixed.forbidden
    seconds = transmission(instance, senders, instance.nearest_allowed[senders])
    return senders[seconds >= instance.model.threshold]


def with_own_nodes(instance: Instance, assignment: Ints, stations: Bools) -> Ints:
    """Build a node at each of these stations or, for a forbidden one, as near to it as allowed."""
    changed = np.where(stations, instance.nearest_allowed, assignment)
    changed[changed[stations]] = changed[stations]
    return changed


def with_fewest_servers(instance: Instance, assignment: Ints) -> Plan:
    """Give each node the fewest servers that meet the threshold for all of its stations."""
    model, count = instance.model, len(assignment)
    seconds, slowest = transmission(instance, np.arange(count), assignment), np.zeros(count)
    # Methods measure chords, which can take two stations a nanometre apart for one.
    if (late := seconds >= model.threshold).any():
        return with_fewest_servers(instance, with_own_nodes(instance, assignment, late))
    np.maximum.at(slowest, assignment, seconds)
    mbit = np.bincount(assignment, instance.stations.workloads * model.task_mbit, count)
    needed = mbit / (model.server_mbps * (model.threshold - slowest))
    # A load that fills its servers exactly must not buy another through a rounding error.
    servers = np.maximum(np.ceil(needed * (1 - 1e-13)), assignment == np.arange(count))
    return Plan(assignment, servers.astype(np.int64))


def cost(instance: Instance, plan: Plan) -> float:
    """Return what the nodes and their servers cost."""
    nodes, servers = np.count_nonzero(plan.servers), plan.servers.sum()
    return float(instance.model.setup_cost * nodes + instance.model.server_cost * servers)
