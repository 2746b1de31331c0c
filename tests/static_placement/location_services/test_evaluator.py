import math
from dataclasses import astuple

import numpy as np
import pytest

from flocklet.static_placement.location_services.evaluator import (
    Measures,
    broken_constraints,
    measure,
    score,
)
from flocklet.static_placement.location_services.instance import Deployment
from tests.static_placement.location_services.cases import line

REQUESTS, FINGERPRINTS = [10, 20, 30, 40], [100, 200, 300, 400]


def test_edge_servers_measure_as_worked_by_hand():
    # Server a holds 600 fingerprints, and b and c are 1 ms and 3 ms, or 1 and 2 links, from it.
    measures = measure(line(REQUESTS, FINGERPRINTS), Deployment(np.array([0, 0, 0, 3])))
    response = (10 * 600 + 20 * 601 + 30 * 603 + 40 * 400) / 100
    parts = ((20 * 1 + 30 * 3) / 100, 10, 0.3, 2, 20 * 1 + 30 * 2)
    assert astuple(measures) == pytest.approx((10 + 0.3 + 2, 2, response, *parts))


def test_the_cloud_is_faster_dearer_and_free_of_limits():
    instance = line(REQUESTS, FINGERPRINTS, capacity=1, max_delay_ms=0)
    cloud = Deployment(np.array([2, 2, 2, 2]), cloud=True)
    expected = (10 + 4 + 1.5, 1, 100 + 1.9, 1.9, 10, 4, 1.5, 10 * 2 + 20 + 40)
    assert astuple(measure(instance, cloud)) == pytest.approx(expected)
    assert not broken_constraints(instance, cloud)


@pytest.mark.parametrize(
    ("processing", "requests", "expected"),
    [
        ("linear", 1e5, 300),
        ("exponential", 1e5, 342.81),
        ("logarithmic", 1e5, 342.81 + 151.96),
        ("logarithmic", math.e**14, 342.81 + 841.42),
    ],
)
def test_processing_follows_the_curves_of_the_thesis(processing, requests, expected):
    measures = measure(line([requests], [300], processing=processing), Deployment(np.array([0])))
    assert measures.response_ms == pytest.approx(expected, abs=0.02)


def test_the_score_weighs_each_measure_against_the_reference():
    value = score(line([1], [1]), Measures(20, 1, 300, *[0] * 5), Measures(10, 2, 100, *[0] * 5))
    assert value == pytest.approx(0.1875 * 2 + 0.625 / 2 + 0.1875 * 3)


@pytest.mark.parametrize(
    ("limits", "server_of", "cloud", "fault"),
    [
        ({}, [1, 2, 2, 3], False, "b does not serve itself"),
        ({"candidate": [True, True, False, True]}, [0, 1, 2, 3], False, "c may not"),
        ({"capacity": 69}, [0, 0, 3, 3], False, "d has more requests"),
        ({"max_delay_ms": 2.9}, [0, 0, 0, 3], False, "c is beyond"),
        ({}, [0, 0, 3, 3], True, "more than one cloud"),
    ],
)
def test_each_broken_constraint_is_named(limits, server_of, cloud, fault):
    instance = line(REQUESTS, FINGERPRINTS, **limits)
    (found,) = broken_constraints(instance, Deployment(np.array(server_of), cloud))
    assert fault in found
