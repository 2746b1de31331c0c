"""Check an allocation against constraints 6 to 11 and measure it, without any method's code."""

from collections.abc import Sequence

import numpy as np

from flocklet.runtime.arrays import Bools, Floats
from flocklet.static_placement.iot_services.instance import CPU, Allocation, Instance

SLACK = 1 + 1e-9
"""A sum may pass its limit by this factor, since its last digits depend on the order of adding."""


def broken_constraints(instance: Instance, allocation: Allocation) -> list[str]:
    """Describe each constraint that is broken, with its number in the paper."""
    hosts, flows = allocation.hosts, allocation.flows
    replicas, load = hosts.sum(axis=1), flows.sum(axis=1)
    apps, nodes = instance.applications, instance.network.names
    checks: dict[str, tuple[Bools, list[Sequence[str]]]] = {
        "{} has no replica, or too many (6).": (
            (replicas < 1) | (replicas > instance.max_replicas),
            [apps],
        ),
        "Requests for {} go to {}, which has no replica (7).": (
            flows.any(axis=1) & ~hosts,
            [apps, nodes],
        ),
        "A flow for {} from {} is negative or not whole (8).": (
            ((flows < 0) | (flows % 1 != 0)).any(axis=2),
            [apps, nodes],
        ),
        "The flows for {} from {} do not add up to its requests (9).": (
            flows.sum(axis=2) != instance.requests,
            [apps, nodes],
        ),
        "{} has too little {} (10).": (
            demand(instance, allocation).sum(axis=0) > instance.capacity * SLACK,
            [nodes, instance.resources],
        ),
        "The queue of {} on {} is not stable (11).": (
            hosts & (load >= service_rate(instance, allocation)),
            [apps, nodes],
        ),
    }
    return instance.fixed.faults(np.flatnonzero(hosts.any(axis=0)), nodes) + [
        sentence.format(*(names[index] for names, index in zip(axes, place, strict=True)))
        for sentence, (broken, axes) in checks.items()
        for place in np.argwhere(broken)
    ]


def demand(instance: Instance, allocation: Allocation) -> Floats:
    """Return what each replica takes, as (applications, nodes, resources)."""
    load = allocation.flows.sum(axis=1)[:, :, None]
    taken = load * instance.demand_per_request[:, None] + instance.demand_per_replica[:, None]
    return np.where(allocation.hosts[:, :, None], taken, 0.0)


def service_rate(instance: Instance, allocation: Allocation) -> Floats:
    """Return the requests a millisecond that each replica can answer: (applications, nodes)."""
    return demand(instance, allocation)[:, :, CPU] / instance.work[:, None]


def response_ms(instance: Instance, allocation: Allocation) -> Floats:
    """Return each flow's network delay plus its M/M/1 delay, or 0 where there is no flow."""
    spare = service_rate(instance, allocation) - allocation.flows.sum(axis=1)
    queueing = np.divide(1, spare, out=np.full(spare.shape, np.inf), where=spare > 0)
    return np.where(allocation.flows > 0, instance.delay_ms + queueing[:, None, :], 0.0)


def lateness_ms(instance: Instance, allocation: Allocation) -> Floats:
    """Return the time by which each application's slowest flow misses its deadline, or 0."""
    slowest = response_ms(instance, allocation).max(axis=(1, 2))
    return np.asarray(np.maximum(slowest - instance.deadline_ms, 0.0))


def violation_ms(instance: Instance, allocation: Allocation) -> float:
    """Return the objective: the most by which any flow misses its deadline."""
    return float(lateness_ms(instance, allocation).max())
