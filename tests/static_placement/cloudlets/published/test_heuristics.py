import math
from dataclasses import replace

import numpy as np
import pytest

from flocklet.static_placement.cloudlets.evaluator import evaluate
from flocklet.static_placement.cloudlets.instance import NONE, Plan
from flocklet.static_placement.cloudlets.links import find_links
from flocklet.static_placement.cloudlets.problem import PROBLEM
from flocklet.static_placement.cloudlets.published import fractional
from flocklet.static_placement.cloudlets.published.acp import round_fractional
from flocklet.static_placement.cloudlets.published.gacp import GeneticOperators
from flocklet.static_placement.cloudlets.search.annealing import Annealer
from flocklet.static_placement.deadline import Deadline
from tests.static_placement.cloudlets.tiny import build, outcomes, random_instance, solve


def town(devices, seed=0):
    return PROBLEM.generate(PROBLEM.parameters(devices=devices), seed)


@pytest.mark.parametrize("seed", range(12))
def test_acp_and_gacp_pass_the_evaluator_and_never_beat_brute_force(seed):
    instance = random_instance(seed)
    least = min((outcome[1] for outcome in outcomes(instance)), default=math.inf)
    for method in ("acp", "gacp"):
        result = solve(instance, method, generations=3, population=4)
        if result.status == "infeasible":
            assert least == math.inf
        elif result.bound is not None:
            assert result.bound <= least + 1e-6
            assert result.objectives["coverage"] == len(result.assignment) / 5
            assert (result.status == "partial") == (len(result.assignment) < 5)
            assert result.status == "partial" or result.objectives["cost"] >= least - 1e-6


def test_acp_rounds_as_worked_by_hand():
    # Fractional latencies are 0, 2, 1 and 3.2. Device 3 goes first and opens point 1, where only
    # the large type reaches it, and takes device 1 along. Device 2 opens point 0 with the small
    # type. Device 0 then finds no room there, and is out of the large cloudlet's range.
    devices, points = [(0, 0), (4, 0), (1, 0), (8, 0)], [(0, 0), (6, 0)]
    instance = build(devices, [2, 2, 3, 2], points, [(1, 4, 1, 10), (1, 9, 3, 25)])
    shares = np.array([1, 1, 1, 0.2, 0.8])
    solution = fractional.Fractional(
        0, 2, np.array([0, 1, 2, 3, 3]), np.array([0, 1, 0, 0, 1]), shares
    )
    plan = round_fractional(instance, solution)
    assert (plan.types.tolist(), plan.serving.tolist()) == ([0, 1], [0, 1, 0, 1])
    assert plan.upgrades.tolist() == [1, 0]
    assert evaluate(instance, plan).objectives == {"cost": 45, "latency": 5, "coverage": 1}


def test_the_relaxation_has_the_same_value_from_a_sample_of_pairs(monkeypatch):
    links = find_links(town(80))
    whole = fractional.solve_fractional(links, Deadline(), 0)
    monkeypatch.setattr(fractional, "FEW_PAIRS", 0)
    monkeypatch.setattr(fractional, "SAMPLE", 1)
    assert fractional.solve_fractional(links, Deadline(), 0).cost == pytest.approx(whole.cost)


def test_gacps_estimate_looks_further_only_where_the_closest_point_is_empty():
    instance = build([(0, 0)] * 2, [3, 3], [(0, 0), (1, 0), (2, 0)], [(2, 4, 5, 1)])
    operators = GeneticOperators(find_links(instance), PROBLEM.parameters(), 2, 0)
    assert operators.coverage(np.array([0, 0, NONE])) == 0.5
    assert operators.coverage(np.array([NONE, 0, 0])) == 1
    assert operators.assign(np.array([0, 0, NONE])).serving.tolist() == [0, 1]


def test_gacp_ends_when_no_placement_reaches_its_threshold():
    instance = build([(0, 0)] * 3, [6, 7, 6], [(0, 0), (1, 0)], [(2, 10, 5, 1)])
    result = solve(instance, "gacp", generations=5)
    assert (result.status, result.objectives["coverage"]) == ("partial", 2 / 3)


@pytest.mark.parametrize("seed", range(8))
def test_annealing_alone_finds_the_least_cost_of_tiny_instances(seed):
    links = find_links(random_instance(seed, allow_partial=True))
    annealer, nothing = Annealer(links, seed), Plan(np.full(3, NONE), np.full(5, NONE))
    best = min(outcomes(links.instance))
    plan = (annealer.cover if best[0] else annealer.lower_cost)(nothing, Deadline())
    assert not evaluate(links.instance, plan).broken
    assert links.score(plan)[:2] == pytest.approx(best[:2])


def test_a_seed_fixes_the_answer():
    first, second = (solve(town(40), "search", seed=3) for _ in range(2))
    assert replace(first, seconds=0) == replace(second, seconds=0)
    assert first.status == "optimal"


@pytest.mark.parametrize("method", PROBLEM.methods)
def test_with_no_time_nothing_false_is_claimed(method):
    result = solve(town(120), method, time_limit=1e-9)
    assert result.status in ("feasible", "partial", "timeout")


@pytest.mark.parametrize("method", PROBLEM.methods)
def test_zero_demands_costs_and_radii_are_solved(method):
    instance = build([(0, 0), (1, 1)], [0, 0], [(0, 0), (1, 1)], [(2, 0, 0, 0)])
    assert solve(instance, method).objectives == {"cost": 0, "latency": 0, "coverage": 1}


@pytest.mark.parametrize("method", ["acp", "gacp"])
def test_a_relaxation_that_takes_too_long_is_named(method):
    result = solve(town(120), method, time_limit=1e-9)
    assert result.status == "timeout" and fractional.UNSOLVED in result.notes


@pytest.mark.parametrize("method", ["acp", "gacp"])
def test_an_unfinished_relaxation_is_rounded_and_gives_no_bound(method, monkeypatch):
    limits, solve_program = iter([math.inf, 0.0]), fractional.solve
    monkeypatch.setattr(fractional, "FEW_PAIRS", 0)
    monkeypatch.setattr(fractional, "SAMPLE", 1)
    monkeypatch.setattr(
        fractional,
        "solve",
        lambda p, **keys: solve_program(p, **keys | {"time_limit": next(limits)}),
    )
    result = solve(town(80), method, generations=3)
    assert result.placement and result.bound is None and fractional.UNFINISHED in result.notes
