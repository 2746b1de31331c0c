from dataclasses import replace

import numpy as np
import pytest

from flocklet.static_placement.cloudlets.formulation import Formulation
from flocklet.static_placement.cloudlets.links import find_links
from flocklet.static_placement.cloudlets.search.bound import Relaxation, capacity_bound
from flocklet.static_placement.deadline import Deadline
from tests.static_placement.cloudlets.tiny import build, outcomes, pair, random_instance, solve


@pytest.mark.parametrize("seed", range(14))
def test_exact_methods_and_search_equal_brute_force(seed):
    instance = random_instance(seed)
    every = sorted(outcome[1:] for outcome in outcomes(instance))
    results = [solve(instance, each) for each in ("ocp-cost", "ocp-latency", "pareto", "search")]
    assert {result.status for result in results} == {"optimal" if every else "infeasible"}
    if every:
        cheapest, fastest, traced, searched = results
        front = [
            p for p in every if not any(q != p and q[0] <= p[0] and q[1] <= p[1] for q in every)
        ]
        assert pair(cheapest.objectives)[0] == front[0][0]
        assert pair(fastest.objectives) == front[-1]
        assert [pair(point["objectives"]) for point in traced.front] == front
        assert pair(searched.objectives) == front[0]


@pytest.mark.parametrize("seed", range(14, 44))
def test_the_program_alone_equals_brute_force_and_no_bound_exceeds_it(seed):
    links = find_links(random_instance(seed))
    every = outcomes(links.instance)
    for index, objective in ((1, "cost"), (2, "latency")):
        answer = Formulation(links).minimise(objective, None, Deadline(), seed, None)
        assert answer.proven
        assert (answer.plan is None) == (not every)
        if every:
            assert links.score(answer.plan)[index] == pytest.approx(min(o[index] for o in every))
    if every:
        relaxation = Relaxation(links)
        bounds = capacity_bound(links, Deadline()), relaxation.tighten(Deadline(), 20)
        least = min(outcome[1] for outcome in every) + 1e-6
        assert max(*bounds, relaxation.solve(Deadline(), 0, 100).bound) <= least


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_partial_plans_serve_the_most_devices_and_then_cost_least(seed):
    instance = random_instance(seed, allow_partial=True)
    instance = replace(instance, demand=instance.demand * 2)
    unserved, cost, _ = min(outcomes(instance))
    result = solve(instance, "ocp-cost")
    assert unserved > 0
    assert result.status == "partial"
    assert (5 - len(result.assignment), pair(result.objectives)[0]) == (unserved, cost)
    assert 5 - len(solve(instance, "search").assignment) == unserved


def test_devices_that_would_fit_only_if_they_could_be_split_are_infeasible():
    instance = build([(0, 0)] * 3, [6, 7, 6], [(0, 0), (1, 0)], [(2, 10, 5, 1)])
    result = solve(instance, "search")
    assert result.status == "infeasible"
    assert "no placement of this inventory" in result.notes[0]


def test_an_overload_below_the_solvers_tolerance_is_not_accepted():
    demand = [50_000_000, 50_000_001]
    instance = build([(0, 0)] * 2, demand, [(0, 0), (1, 0)], [(2, 100_000_000, 5, 1)])
    assert pair(solve(instance, "ocp-latency").objectives) == (2, 1)


@pytest.mark.parametrize(
    ("devices", "demand", "reason"),
    [
        ([(0, 0), (9, 9)], [1, 1], "from any candidate point: 1."),
        ([(0, 0), (1, 1)], [11, 1], "more than any cloudlet holds: 0."),
        ([(0, 0), (1, 1)], [6, 6], "need 12 of 'a', above the total capacity of 10"),
    ],
)
@pytest.mark.parametrize("method", ["search", "ocp-cost", "ocp-latency", "pareto"])
def test_an_infeasible_instance_says_why(devices, demand, reason, method):
    result = solve(build(devices, demand, [(0, 0)], [(3, 10, 2, 1)]), method)
    assert (result.status, result.placement) == ("infeasible", [])
    assert reason in result.notes[0]


@pytest.mark.parametrize("unit", [2.0**-24, 2.0**30])
def test_the_front_does_not_depend_on_the_units_of_cost_and_latency(unit):
    points, types = [(0, 0), (4, 0), (9, 0)], [(3, 5, 20, [5 * unit, 3 * unit, 4 * unit])]
    latencies = unit * np.array([[0, 4, 9], [4, 0, 5], [9, 5, 0]])
    result = solve(build(points, [1, 1, 1], points, types, latencies=latencies), "pareto")
    front = [
        (p["objectives"]["cost"] / unit, p["objectives"]["latency"] / unit) for p in result.front
    ]
    assert (result.status, front) == ("optimal", [(3, 9), (7, 4), (12, 0)])
