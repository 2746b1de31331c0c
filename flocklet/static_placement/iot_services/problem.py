"""``flocklet place iot-services``."""

from collections.abc import Sequence

import numpy as np

from flocklet.static_placement.iot_services import evaluator
from flocklet.static_placement.iot_services.baselines import cloud, greedy
from flocklet.static_placement.iot_services.drawing import draw
from flocklet.static_placement.iot_services.exact import exact
from flocklet.static_placement.iot_services.generator import generate
from flocklet.static_placement.iot_services.genetic import genetic
from flocklet.static_placement.iot_services.instance import (
    Allocation,
    Instance,
    Parameters,
    with_forbidden_nodes,
)
from flocklet.static_placement.iot_services.milp import milp
from flocklet.static_placement.iot_services.reader import read
from flocklet.static_placement.problem import Answer, Evaluation, Method, Problem
from flocklet.static_placement.result import Row


def _evaluate(instance: Instance, allocation: Allocation) -> Evaluation:
    names, response = instance.network.names, evaluator.response_ms(instance, allocation)
    return Evaluation(
        objectives={"violation_ms": evaluator.violation_ms(instance, allocation)},
        placement=[
            _host_row(instance, allocation, int(node))
            for node in np.flatnonzero(allocation.hosts.any(axis=0))
        ],
        assignment=[
            {
                "application": instance.applications[app],
                "source": names[source],
                "node": names[node],
                "requests_per_ms": allocation.flows[app, source, node],
                "response_ms": response[app, source, node],
            }
            for app, source, node in np.argwhere(allocation.flows)
        ],
        broken=evaluator.broken_constraints(instance, allocation),
    )


def _host_row(instance: Instance, allocation: Allocation, node: int) -> Row:
    """Describe a node and its replicas. With one row a node, the table can start a fleet."""
    hosted = [instance.applications[app] for app in np.flatnonzero(allocation.hosts[:, node])]
    return instance.network.describe(node) | {
        "load": allocation.flows[:, :, node].sum(),
        "replicas": len(hosted),
        "applications": "; ".join(hosted),
    }


def _answer(
    instance: Instance, allocation: Allocation, notes: Sequence[str] = ()
) -> Answer[Allocation]:
    """No violation is below 0, so even a heuristic that reaches 0 is proven optimal."""
    return Answer(allocation, proven=evaluator.violation_ms(instance, allocation) == 0, notes=notes)


PROBLEM = Problem(
    name="iot-services",
    summary="Replicas of IoT services and their request flows, against deadlines (Maia et al.)",
    objectives={"violation_ms": "Deadline violation (ms)"},
    parameters=Parameters,
    read=lambda path, keys: with_forbidden_nodes(read(path, keys), keys),
    generate=lambda keys, seed: with_forbidden_nodes(generate(keys, seed), keys),
    evaluate=_evaluate,
    methods={
        "exact": Method(
            "The least violation, by bisection, with a proof or a bound",
            lambda instance, _, deadline, seed: exact(instance, deadline, seed),
        ),
        "milp": Method(
            "The linear relaxation, with its bound and its true violation",
            lambda instance, _, deadline, seed: milp(instance, deadline, seed),
        ),
        "genetic": Method(
            "A biased random-key genetic algorithm",
            lambda instance, keys, deadline, seed: _answer(
                instance, genetic(instance, keys, deadline, seed), deadline.notes()
            ),
        ),
        "greedy": Method(
            "Shortest deadline first, to the nearest nodes with room",
            lambda instance, *_: _answer(instance, greedy(instance)),
        ),
        "cloud": Method(
            "Everything in the cloud", lambda instance, *_: _answer(instance, cloud(instance))
        ),
    },
    default_method="exact",
    draw=draw,
    generator_keys=("stations", "applications", "users", "spacing_m"),
    notes=lambda instance: instance.notes,
)
