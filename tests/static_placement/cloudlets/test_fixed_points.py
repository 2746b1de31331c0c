from dataclasses import replace

import numpy as np
import pytest

from flocklet.runtime.errors import InputError
from flocklet.static_placement.cloudlets.evaluator import evaluate
from flocklet.static_placement.cloudlets.instance import NONE, Plan
from flocklet.static_placement.cloudlets.problem import PROBLEM
from flocklet.static_placement.fixed_sites import FixedSites
from flocklet.static_placement.place import place
from tests.static_placement.cloudlets.tiny import build, outcomes, pair, random_instance, solve

LINE = build([(0, 0), (1, 0)], [1, 1], [(0, 0), (2, 0), (99, 0)], [(2, 5, 3, [1, 2, 4])])


def fix(instance, opened=(), forbidden=()):
    return replace(instance, fixed=FixedSites(np.array(opened, int), np.array(forbidden, int)))


@pytest.mark.parametrize("seed", range(16))
def test_exact_methods_and_search_equal_brute_force(seed):
    instance = fix(random_instance(seed), [seed % 3], [(seed + 1) % 3] * (seed % 4 == 0))
    every = sorted(outcome[1:] for outcome in outcomes(instance))
    searched, cheapest, fastest = (
        solve(instance, m) for m in ("search", "ocp-cost", "ocp-latency")
    )
    assert searched.status == cheapest.status == ("optimal" if every else "infeasible")
    if every:
        assert pair(searched.objectives) == every[0]
        assert cheapest.second_bound <= every[0][1] + 1e-6
        assert pair(fastest.objectives) == min(every, key=lambda each: each[::-1])


@pytest.mark.parametrize("method", PROBLEM.methods)
def test_an_open_point_is_paid_for_even_if_it_serves_nobody(method):
    result = solve(fix(LINE, [2], [0]), method)
    assert [row["point"] for row in result.placement] == [1, 2]
    assert result.objectives == {"cost": 6, "latency": 3, "coverage": 1}


@pytest.mark.parametrize("method", PROBLEM.methods)
def test_the_keys_take_the_ids_of_a_generated_town(method):
    keys = {"devices": 24, "points": 6, "open": "2,5", "forbidden": 3, "generations": 5}
    used = {row["point"] for row in place("cloudlets", method=method, settings=keys).placement}
    assert {2, 5} <= used and 3 not in used


def test_forbidding_the_only_points_in_range_is_infeasible():
    assert solve(fix(LINE, [], [0, 1]), "search").status == "infeasible"


def test_the_evaluator_names_an_ignored_point():
    plan = Plan(np.array([0, NONE, NONE]), np.array([0, 0]))
    assert len(evaluate(fix(LINE, [2], [0]), plan).broken) == 2


def test_more_open_points_than_cloudlets_are_refused():
    with pytest.raises(InputError, match=r"open names 5 points, but the inventory has .* only 4"):
        place("cloudlets", settings={"devices": 40, "open": [1, 2, 3, 4, 5]})
