import math
from collections import defaultdict
from random import Random
from types import SimpleNamespace

import pytest

from flocklet.metrics.movement import Movement
from flocklet.metrics.network import Network
from flocklet.metrics.service import Service
from tests.reference import metrics
from tests.reference.bridge import device_records
from tests.reference.rules import Device


def service_of(services):
    """`services` maps, for each slot, the present devices to their cloudlets."""
    model, table = Service(10), defaultdict(list)
    for slot, served in enumerate(services):
        devices = device_records([Device(number, (0, 0, 0), 1) for number in served], served)
        slot_played = SimpleNamespace(
            number=slot, devices=devices, cloudlet=devices["served_by"].copy()
        )
        table["slot"].append(slot)
        for name, value in model.measure(slot_played).items():
            table[name].append(value)
    return table, model.summary(table)


def test_a_hand_worked_run():
    _, summary = service_of(
        [{0: 0, 1: -1, 2: 1}, {0: 1, 1: -1, 2: -1}, {0: 0, 1: -1, 2: 0}, {}, {0: 1, 1: -1}]
    )
    expected = {
        "coverage": (2 / 3 + 1 / 3 + 2 / 3 + 1 / 2) / 4,
        "switching_rate": 2 / 6,
        "return_rate": 1 / 6,
        "jain": (1 + 2 / 3) ** 2 / (3 * (1 + 4 / 9)),
        "never_served": 1 / 3,
        "longest_outage": 3,
        "worst_tenth": 0,
        "switches_per_minute": 2,
    }
    assert {name: summary[name] for name in expected} == pytest.approx(expected)


def test_distance_is_summed_over_the_slots_and_connectivity_averaged():
    table = defaultdict(lambda: [0, 1, 2, 3, 4])
    assert Movement().summary(table)["distance"] == 0 + 1 + 2 + 3 + 4
    assert Network().summary(table)["connectivity"] == 2


def test_with_nobody_served_fairness_is_undefined_and_nobody_switches():
    _, summary = service_of([{0: -1, 7: -1}] * 2)
    assert math.isnan(summary["jain"])
    assert (summary["coverage"], summary["switching_rate"], summary["never_served"]) == (0, 0, 1)


@pytest.mark.parametrize("seed", range(10))
def test_random_service_agrees_with_the_definitions(seed):
    random, expected = Random(seed), defaultdict(list)
    services = [
        {3 * n: random.randint(-1, 2) for n in range(4 + 3 * slot) if random.random() < 0.8}
        for slot in range(14)
    ]
    for count in range(1, len(services) + 1):
        for name, value in metrics.service_of_last(services[:count]).items():
            expected[name].append(value)
    table, summary = service_of(services)
    for name, values in expected.items():
        assert table[name] == pytest.approx(values, nan_ok=True), name
    assert summary["jain"] == pytest.approx(expected["jain"][-1])
    assert summary["longest_outage"] == metrics.longest_outage(services)
