from dataclasses import replace

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from flocklet.runtime.errors import InputError
from flocklet.static_placement.location_services.baselines import greedy, most_central_first
from flocklet.static_placement.location_services.problem import PROBLEM
from tests.static_placement.location_services.cases import least_score, line, solve, varied


def servers(result):
    return "".join(row["server"] for row in result.assignment)


@pytest.mark.parametrize("seed", range(12))
def test_annealing_finds_the_brute_force_optimum(seed):
    instance = varied(6, seed)
    result = solve(instance, "annealing", seed=seed)
    assert result.status == "feasible"
    assert result.objectives["score"] == pytest.approx(least_score(instance), rel=1e-9)


@pytest.mark.parametrize("seed", range(4))
def test_every_method_keeps_the_constraints_and_annealing_is_best_at_the_edge(seed):
    instance = varied(16, seed, iterations=3)
    # Solving raises if the evaluator finds a broken constraint.
    results = [solve(instance, method) for method in PROBLEM.methods if method != "centralized"]
    scores = {r.method: r.objectives["score"] for r in results if r.status == "feasible"}
    assert scores["annealing"] <= min(scores.values()) + 1e-12


def test_the_thesis_search_beats_its_start_and_the_descent_beats_that():
    scores = [
        solve(varied(24, 0, iterations=5, descent=descent), "annealing").objectives["score"]
        for descent in (False, True)
    ]
    assert 1 > scores[0] > scores[1]


def test_greedy_follows_the_least_product():
    # Products are 1, 4, 100, 9. So a takes b and grows to 9, ties with d, takes it, and grows to
    # 36; c would pass its capacity.
    assert greedy(line([1, 2, 10, 3], [1, 2, 10, 3], capacity=12)).server_of.tolist() == [
        0,
        0,
        2,
        0,
    ]
    # Here d is smaller than the grown a, and takes c.
    assert greedy(line([1, 2, 10, 2], [1, 2, 10, 3], capacity=12)).server_of.tolist() == [
        0,
        0,
        3,
        3,
    ]


def test_baselines_choose_as_worked_by_hand():
    instance = line([1, 1, 1, 1, 9], [5] * 5, capacity=[3, 3, 3, 3, 9])
    assert servers(solve(instance, "full-edge")) == "abcde"
    assert servers(solve(instance, "centralized")) == "eeeee"
    assert servers(solve(instance, "degree")) == "bbbde"
    assert servers(solve(instance, "betweenness")) == "cccde"


def test_betweenness_counted_in_batches_is_that_of_the_whole_graph():
    instance = varied(70, 0)
    centrality = nx.betweenness_centrality(instance.network.graph, weight="delay_ms")
    expected = most_central_first(instance, centrality).server_of
    assert [int(row["server"]) for row in solve(instance, "betweenness").assignment] == list(
        expected
    )


def test_full_edge_sends_a_node_that_cannot_host_to_the_nearest_with_room():
    instance = line([1, 1, 1], [1, 1, 1], capacity=[1, 9, 9], candidate=[True, False, True])
    assert servers(solve(instance, "full-edge")) == "acc"


def test_edgeon_fills_the_fewest_servers_whatever_their_data():
    instance = line([6, 5, 5, 4], [1, 1, 1, 1], capacity=10, iterations=3, descent=False)
    heavy = replace(instance, fingerprints=np.array([900.0, 1, 1, 900]))
    for each in (instance, heavy):
        assert [row["load"] for row in solve(each, "edgeon").placement] == [10, 10]


def test_a_node_out_of_every_reach_is_proven_infeasible():
    result = solve(line([1, 1], [1, 1], candidate=[True, False], max_delay_ms=0.5), "annealing")
    assert result.status == "infeasible"
    assert "'b'" in result.notes[0]


def test_too_little_capacity_gives_a_partial_answer():
    instance = line([1, 1, 1], [1, 1, 1], 2, [True, False, False], iterations=2)
    result = solve(instance, "annealing")
    assert (result.status, len(result.assignment)) == ("partial", 2)


@pytest.mark.parametrize("method", ["annealing", "edgeon"])
def test_a_seed_fixes_the_answer(method):
    instance = varied(30, 0, iterations=1)
    first, again, other = (solve(instance, method, seed=seed).assignment for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize("method", ["annealing", "edgeon", "betweenness"])
def test_an_endless_search_ends_with_an_answer_when_its_time_is_up(method):
    assert solve(varied(40, 0, iterations=10**9), method, time_limit=0).status == "feasible"


@pytest.mark.parametrize("seed", range(4))
def test_annealing_finds_the_brute_force_optimum_around_fixed_sites(seed):
    instance = varied(6, seed).with_fixed_sites(PROBLEM.parameters(open="1", forbidden="0,3"))
    result = solve(instance, "annealing", seed=seed)
    score = result.objectives["score"] if result.status == "feasible" else np.inf
    assert score == pytest.approx(least_score(instance), rel=1e-9)


@pytest.mark.parametrize("method", PROBLEM.methods)
def test_every_method_keeps_the_open_sites_and_avoids_the_forbidden(method):
    opened, forbidden = {"1"} if method == "centralized" else {"1", "4", "7"}, {"0", "3", "5", "9"}
    for seed in (0, 2):
        keys = PROBLEM.parameters(open=opened, forbidden=forbidden)
        result = solve(varied(16, seed, iterations=2).with_fixed_sites(keys), method)
        used = {row["node"] for row in result.placement}
        assert used >= opened and not used & forbidden


def test_the_evaluator_misses_no_open_site():
    free = line([1, 1], [1, 2])
    faults = PROBLEM.evaluate(free.with_fixed_sites(PROBLEM.parameters(open="b")), greedy(free))
    assert faults.broken == ["The open site b is not used."]


@pytest.mark.parametrize(
    ("limits", "keys", "message"),
    [
        ({"candidate": [True, False]}, {"open": "b"}, "'b' is no candidate"),
        ({"candidate": [True, False]}, {"forbidden": "a"}, "every candidate"),
        ({"capacity": 5}, {"open": "b"}, "more requests than a server there can take"),
        ({}, {"open": "a,b"}, "centralized has one server"),
    ],
)
def test_fixed_sites_that_cannot_be_honoured_are_refused(limits, keys, message):
    with pytest.raises(InputError, match=message):
        instance = line([1, 9], [1, 1], **limits).with_fixed_sites(PROBLEM.parameters(**keys))
        solve(instance, "centralized")


def test_the_parts_of_the_cost_have_a_table_and_columns_of_their_own(cli, tmp_path):
    out = cli("place", "location-services", "--method", "greedy,degree", "--out", tmp_path).out
    first, second = (table.split() for table in out.split("\n\n"))
    assert "network_cost" in second and "network_cost" not in first
    table = pd.read_csv(tmp_path / "comparison.csv")
    parts = table.capacity_cost + table.network_cost + table.upfront_cost
    assert parts.tolist() == pytest.approx(table.cost.tolist())
