import numpy as np
import pytest

from flocklet.static_placement.iot_services import evaluator
from flocklet.static_placement.iot_services.decoder import Decoder
from flocklet.static_placement.iot_services.generator import generate
from flocklet.static_placement.iot_services.instance import Parameters, allocation_of


def algorithm_1(instance, chromosome):
    """The paper's loops, with the evaluator asked about each trial."""
    sources, (apps, nodes) = np.argwhere(instance.requests), instance.requests.shape
    keys, weight, preference = np.split(chromosome, [len(sources), len(sources) + apps])
    flows = np.zeros((apps, nodes, nodes), int)
    for app, source in sources[np.argsort(keys)]:
        delay = instance.delay_ms[app, source]
        nearness = (delay[instance.cloud] - delay) / delay[instance.cloud]
        priority = weight[app] * preference.reshape(apps, -1)[app] + (1 - weight[app]) * nearness
        for node in np.argsort(-priority):
            flows[app, source, node] = instance.requests[app, source] - flows[app, source].sum()
            while (
                evaluator.demand(instance, allocation_of(instance, flows)).sum(axis=0)
                > instance.capacity
            ).any():
                flows[app, source, node] -= 1
        while np.count_nonzero(load := flows[app].sum(axis=0)) > instance.max_replicas[app]:
            edge = [node for node in np.flatnonzero(load) if node != instance.cloud]
            lightest = min(edge, key=load.__getitem__)
            flows[app, :, instance.cloud] += flows[app, :, lightest]
            flows[app, :, lightest] = 0
    return flows


@pytest.mark.parametrize("seed", range(6))
def test_any_chromosome_decodes_as_in_the_paper_and_meets_every_constraint(seed):
    instance = generate(Parameters(stations=4, applications=9, users=20_000), seed)
    decoder = Decoder(instance)
    for chromosome in np.random.default_rng(seed).random((3, decoder.genes)):
        allocation = allocation_of(instance, decoder.flows(chromosome))
        assert (allocation.flows == algorithm_1(instance, chromosome)).all()
        assert not evaluator.broken_constraints(instance, allocation)
        truth = evaluator.violation_ms(instance, allocation)
        assert decoder.fitness(chromosome) == pytest.approx(truth)
