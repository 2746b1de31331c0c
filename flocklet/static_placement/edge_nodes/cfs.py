"""The methods of Zhang et al.: Coverage First Search (algorithm 1) and its random baseline."""

import numpy as np

from flocklet.runtime.arrays import Ints
from flocklet.static_placement.deadline import Deadline
from flocklet.static_placement.edge_nodes.connections import Connections, at_best_share
from flocklet.static_placement.edge_nodes.instance import Instance, Parameters, Plan
from flocklet.static_placement.problem import Answer
from flocklet.static_placement.stations.groups import NOBODY


def cfs(instance: Instance, parameters: Parameters, deadline: Deadline, seed: int) -> Answer[Plan]:
    """Build a node at the free station to which most free stations connect, until all are served.

    The paper rebuilds all connections in each round. Counts are updated here instead, with the
    same result. The seed breaks ties, which the paper leaves open.
    """
    return at_best_share(lambda each: _cover(each, deadline, seed), instance, parameters, deadline)


def _cover(connections: Connections, deadline: Deadline, seed: int) -> Ints:
    count = len(connections.nodes)
    # A connection is worth `count`, which leaves room below it for a distinct tie-break.
    score = np.random.default_rng(seed).permutation(count)
    connections.add_counts(score, np.arange(count), count, deadline)
    score[~connections.allowed] = -1

    def best_connected(taken: Ints) -> int:
        connections.add_counts(score, taken, -count, deadline)
        score[taken] = -1
        return int(score.argmax())

    return connections.cover(best_connected, deadline)


def random(
    instance: Instance, parameters: Parameters, deadline: Deadline, seed: int
) -> Answer[Plan]:
    """Do as CFS does, but build each node at a random free station (section 4.1)."""
    order = np.random.default_rng(seed).permutation(len(instance.stations)).tolist()

    def cover(connections: Connections) -> Ints:
        nodes, allowed = connections.nodes, connections.allowed
        free = (station for station in order if nodes[station] == NOBODY and allowed[station])
        return connections.cover(lambda _: next(free), deadline)

    return at_best_share(cover, instance, parameters, deadline)
