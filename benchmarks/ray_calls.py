"""How many Ray calls a slot makes, and what as many empty ones cost."""

from collections import Counter
from itertools import cycle, islice
from statistics import median, median_low
from time import perf_counter
from unittest.mock import patch

import ray

from flocklet.agents.mailbox import Mailbox
from flocklet.engines.local import LocalEngine
from flocklet.simulation.policies import find_policy
from flocklet.simulation.run import run_policy


def count_calls(world):
    """Return a median slot's calls with an actor a cloudlet: one to each, and one for each batch.

    Squads on threads exchange the same batches as actors do, and can be counted in this process.
    """
    slots, deliver = [], Mailbox.deliver

    def counted(mailbox, topic, sender, batch):
        slots.append(topic[0])
        deliver(mailbox, topic, sender, batch)

    with patch.object(Mailbox, "deliver", counted):
        run_policy(world, find_policy("dmcp"), LocalEngine(len(world.fleet), least_squad=1))
    return len(world.fleet) + median_low(Counter(slots).values())


def empty_calls_ms(actors, calls):
    """Time `calls` empty calls, all sent at once and spread over the actors."""
    times = []
    for _ in range(15):
        began = perf_counter()
        ray.get([actor.ping.remote() for actor in islice(cycle(actors), calls)])
        times.append((perf_counter() - began) * 1e3)
    return median(times)
