from dataclasses import replace

import numpy as np
import pytest

import flocklet
from flocklet.static_placement.iot_services import evaluator, exact
from flocklet.static_placement.iot_services.baselines import greedy
from flocklet.static_placement.iot_services.instance import Parameters, with_forbidden_nodes
from flocklet.static_placement.iot_services.problem import PROBLEM
from tests.static_placement.iot_services.cases import least_violation, solve, tiny

CPU = {"K1 > W": (3, 1), "no K2": (2.5, 0), "K1 = W": (2, 1.5), "K1 < W": (1, 3.5), "no K1": (0, 7)}


def drawn(seed, per_request, base):
    random = np.random.default_rng(seed)
    return tiny(
        [[2, 1, 0], [1, 2, 0]] if seed % 2 else [[0, 3, 0], [1, 1, 1]],
        cpu=random.uniform(4, 18, 2),
        deadline_ms=random.uniform(0.2, 2, 2),
        max_replicas=random.integers(1, 4, 2),
        per_request=per_request,
        base=base,
    )


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("cpu", CPU)
def test_exact_equals_brute_force_with_and_without_its_annealing(cpu, seed, monkeypatch):
    instance = drawn(seed, *CPU[cpu])
    least = pytest.approx(least_violation(instance), abs=1e-7)
    for _ in range(2):
        result = solve(instance, "exact")
        assert (result.status, result.objectives["violation_ms"]) == ("optimal", least)
        monkeypatch.setattr(exact, "pack", lambda *_: None)


def test_where_requests_slow_a_replica_they_are_spread():
    # A load of 1, 2 or 3 waits 2 / (3.5 − load) ms, so the best is 2 on a, and 1 on b.
    instance = tiny([[3, 0, 0], [0, 0, 0]], deadline_ms=(1, 1), per_request=1, base=3.5)
    result = solve(instance, "exact")
    assert [row["load"] for row in result.placement[:2]] == [2, 1]
    assert result.objectives["violation_ms"] == pytest.approx(1 + 2 / 2.5 - 1)


def test_the_default_is_exact_and_lies_between_the_bound_and_the_violation_of_milp():
    result, milp = (
        flocklet.place("iot-services"),
        flocklet.place("iot-services", method="milp", time_limit=0.3),
    )
    assert (result.method, result.status, result.gap) == ("exact", "optimal", 0)
    assert milp.bound <= result.objectives["violation_ms"] <= milp.objectives["violation_ms"]
    assert flocklet.place("iot-services").assignment == result.assignment


def test_millions_of_requests_are_not_tried_one_by_one():
    # Only a is near enough, and it has room for all of one application or of the other.
    requests = [[10**6, 0, 0], [10**6, 0, 0]]
    result = solve(tiny(requests, cpu=(3e6 + 1, 0), deadline_ms=(2, 3)), "exact", 30)
    assert (result.status, result.objectives["violation_ms"]) == (
        "optimal",
        pytest.approx(8, abs=1e-5),
    )


@pytest.mark.parametrize("method", PROBLEM.methods)
def test_no_replica_goes_to_a_forbidden_node(method):
    free = tiny([[2, 1, 0], [1, 1, 0]], cpu=(20, 11))
    instance = with_forbidden_nodes(free, Parameters(forbidden="a"))
    result = solve(instance, method, generations=5)
    assert "a" not in [row["node"] for row in result.placement]
    if method == "exact":
        barred = replace(free, fixed=instance.fixed)
        assert result.objectives["violation_ms"] == pytest.approx(least_violation(barred))
        assert "The forbidden site a is used." in evaluator.broken_constraints(barred, greedy(free))


@pytest.mark.parametrize(
    ("keys", "message"),
    [({"open": "core"}, "open already"), ({"forbidden": "cloud"}, "cannot be forbidden")],
)
def test_keys_that_make_no_sense_here_are_refused(keys, message):
    with pytest.raises(flocklet.InputError, match=message):
        flocklet.place("iot-services", settings=keys)
