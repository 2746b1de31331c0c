"""The two baselines of Maia et al., section VII-A."""

import numpy as np

from flocklet.static_placement.iot_services.decoder import Decoder
from flocklet.static_placement.iot_services.instance import Allocation, Instance, allocation_of


def cloud(instance: Instance) -> Allocation:
    """Send every request to the cloud (Maia et al., section VII-A)."""
    flows = np.zeros(instance.delay_ms.shape, np.int64)
    flows[:, :, instance.cloud] = instance.requests
    return allocation_of(instance, flows)


def greedy(instance: Instance) -> Allocation:
    """Send requests to the nearest nodes with room, by rising deadline (Maia et al., VII-A)."""
    decoder = Decoder(instance)
    return allocation_of(instance, decoder.flows(decoder.greedy_chromosome()))
