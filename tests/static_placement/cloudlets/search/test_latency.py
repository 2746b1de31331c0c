"""The searches and the bound for latency, against enumeration and the bare integer program."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog

from flocklet.static_placement.cloudlets.evaluator import evaluate
from flocklet.static_placement.cloudlets.formulation import Formulation
from flocklet.static_placement.cloudlets.instance import NONE, Plan
from flocklet.static_placement.cloudlets.links import find_links
from flocklet.static_placement.cloudlets.problem import PROBLEM
from flocklet.static_placement.cloudlets.search.cost_search import CostSearch
from flocklet.static_placement.cloudlets.search.greedy import complete
from flocklet.static_placement.cloudlets.search.latency.knapsack import fill, new_knapsacks
from flocklet.static_placement.cloudlets.search.latency.lagrangian import Lagrangian
from flocklet.static_placement.cloudlets.search.latency.medians import MedianSearch, count_medians
from flocklet.static_placement.cloudlets.search.latency_search import LatencySearch
from flocklet.static_placement.deadline import Deadline
from flocklet.static_placement.fixed_sites import FixedSites
from tests.static_placement.cloudlets.tiny import build, outcomes, random_instance, solve


def medians(seed, nodes, count, capacity=1e6, radius=1e3):
    """Even seeds have whole latencies."""
    random = np.random.default_rng(seed)
    places, demand = random.uniform(0, 100, (nodes, 2)), random.integers(1, 10, nodes)
    return build(
        places, demand, places, [(count, capacity, radius, 0)], round_latency=seed % 2 == 0
    )


def least_latency(links, budget):
    program = Formulation(links)
    program.cap("cost", budget * (1 + 1e-9))
    return program.minimise("latency", None, Deadline(), 0, None).plan


def nothing(links):
    return Plan(np.full(len(links.instance.points), NONE), np.full(len(links.demand), NONE))


@pytest.mark.parametrize("seed", range(6))
def test_search_equals_the_best_choice_of_medians(seed):
    instance = medians(seed, 18, 4, radius=1e3 if seed < 3 else 45)
    instance = replace(instance, fixed=FixedSites(np.array([2] * (seed % 3 == 0), int)))
    pairs = np.ix_(range(18), range(18))
    latency = np.where(
        instance.distance(*pairs) <= instance.inventory.radius, instance.latency(*pairs), np.inf
    )
    choices = [
        c for c in itertools.combinations(range(18), 4) if set(instance.fixed.open) <= set(c)
    ]
    least = min(latency[:, choice].min(axis=1).sum() for choice in choices)
    result = solve(instance, "search")
    assert result.objectives["latency"] == pytest.approx(least)
    assert (result.second_bound, result.second_gap) == (pytest.approx(least), 0)


@pytest.mark.parametrize("seed", range(4))
def test_after_interchange_no_single_move_gains(seed):
    links = find_links(medians(seed, 40, 6))
    plan = MedianSearch(links, 6, seed).restart(nothing(links), 0.0, Deadline())
    latency, sites = links.latency.reshape(40, 40), set(np.flatnonzero(plan.types != NONE))
    moves = [list(sites - {old} | {new}) for old in sites for new in range(40)]
    assert links.score(plan).latency == pytest.approx(
        min(latency[:, m].min(axis=1).sum() for m in moves)
    )


@pytest.mark.parametrize("seed", range(4))
def test_the_local_search_alone_equals_the_program_when_capacity_is_tight(seed):
    instance = medians(seed, 20, 4)
    instance = medians(seed, 20, 4, capacity=math.ceil(instance.demand.sum() / 4 * 1.05))
    links = find_links(replace(instance, fixed=FixedSites(np.array([5] * (seed > 1), int))))
    search = MedianSearch(links, 4, seed)
    plans = [search.restart(nothing(links), 0.0, Deadline()) for _ in range(4)]
    assert search.capacitated and not any(evaluate(links.instance, plan).broken for plan in plans)
    assert min(map(links.score, plans)) == pytest.approx(links.score(least_latency(links, 0)))


def test_only_points_that_are_equally_affordable_make_a_p_median_problem():
    places = [(0, 0), (1, 0), (2, 0)]
    links = find_links(build(places, [1] * 3, places, [(3, 9, 9, [2, 2, 3])]))
    assert [count_medians(links, budget) for budget in (1, 2, 3, 4, 5, 7)] == [0, 0, 1, 0, 2, 3]


@pytest.mark.parametrize("seed", range(4))
def test_a_knapsack_equals_its_linear_program(seed):
    instance = medians(2 * seed, 25, 1, capacity=17, radius=60)
    links = find_links(replace(instance, demand=instance.demand - 1))
    knapsacks, reward, served = new_knapsacks(links), np.full(25, 50.0), np.zeros(25)
    fill(knapsacks, reward, np.eye(1, 25), served)
    own = links.point == 0
    profit, weight = 50 - links.latency[own], links.demand[links.device[own]].T
    best = -linprog(-profit, weight, links.capacity[0], bounds=(0, 1)).fun
    assert [knapsacks.gain[0, 0], served[links.device[own]] @ profit] == pytest.approx([best] * 2)


@pytest.mark.parametrize("seed", range(16))
def test_at_any_budget_the_bound_holds_and_no_best_plan_is_discarded(seed):
    links = find_links(random_instance(seed))
    every = outcomes(links.instance)
    for budget in sorted({cost for _, cost, _ in every})[::2]:
        least = min(latency for _, cost, latency in every if cost <= budget)
        relaxed = Lagrangian(links, budget, Deadline())
        for _ in range(2):
            relaxed.advance(40, least + 1, Deadline())
            assert relaxed.bound <= least + 1e-6
            relaxed.discard(least + 1e-6)
        assert links.score(least_latency(relaxed.links, budget)).latency == pytest.approx(least)


@pytest.mark.parametrize("seed", range(3))
def test_from_a_poor_plan_the_solver_finds_the_best_among_the_links_left(seed):
    links = find_links(PROBLEM.generate(PROBLEM.parameters(devices=30, points=8), seed))
    found = CostSearch(links, seed)
    found.run(Deadline(), 1.0, 300)
    budget = 1.2 * found.score.cost
    search = LatencySearch(found, found.plan, budget)
    search.relax(Deadline())
    least = links.score(least_latency(links, budget)).latency
    assert links.nearest().sum() < search.bound <= least * (1 + 1e-9)
    assert search.branch(Deadline(), None) and search.proven
    assert search.latency == pytest.approx(least)


def test_ocp_latency_obeys_a_latency_limit_on_a_p_median_problem():
    instance = medians(0, 30, 4)
    least = solve(instance, "ocp-latency").objectives["latency"]
    assert solve(replace(instance, max_latency=least), "ocp-latency").status == "optimal"
    assert solve(replace(instance, max_latency=least - 1), "ocp-latency").status == "infeasible"


def test_cloudlets_that_differ_only_in_name_are_searched_as_one_type():
    one = medians(0, 30, 4)
    places = one.points.coordinates
    named = build(places, one.demand, places, [(1, 1e6, 1e3, 0)] * 4, round_latency=True)
    result = solve(named, "search")
    assert result.objectives == solve(one, "search").objectives
    assert sorted(row["type"] for row in result.placement) == ["t0", "t1", "t2", "t3"]


@pytest.mark.parametrize("seed", range(3))
def test_the_greedy_plan_is_valid_and_serves_a_town(seed):
    links = find_links(PROBLEM.generate(PROBLEM.parameters(devices=600), seed))
    evaluation = evaluate(links.instance, complete(links, nothing(links), Deadline()))
    assert not evaluation.broken and not evaluation.unmet
