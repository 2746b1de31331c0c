import json
import math
from itertools import combinations, product

import numpy as np
import pytest

from flocklet.runtime.errors import InputError
from flocklet.static_placement.place import place
from flocklet.static_placement.servers.evaluator import evaluate
from flocklet.static_placement.servers.instance import Instance, Parameters, Plan, Scoring
from flocklet.static_placement.servers.problem import PROBLEM
from flocklet.static_placement.solving import run_method
from tests.static_placement.stations.cases import (
    AWKWARD,
    distance_table,
    on_a_line,
    scattered,
    two_crowds,
)

LINE = Instance(on_a_line([0, 1, 3, 10, 12], [2, 3, 6, 7, 1]), 2)


def solve(instance, method, seed=0, time_limit=math.inf, **keys):
    return run_method(PROBLEM, instance, Parameters(**keys), method, time_limit, seed).result


def sites(result):
    return [row["site"] for row in result.placement]


def test_the_evaluator_agrees_with_a_case_worked_by_hand():
    evaluation = evaluate(LINE, Plan(np.array([1, 1, 1, 3, 3])))
    assert evaluation.objectives == {"delay_km": (1 + 2 + 2) / 5, "workload_std": (11 - 8) / 2}
    assert evaluation.placement[1] == {"site": 3, "x": 10_000, "y": 0, "stations": 2, "load": 8}
    assert not evaluation.broken


@pytest.mark.parametrize(
    "plan",
    [
        Plan(np.array([1, 1, 1, 1, 1])),
        Plan(np.array([1, 3, 1, 3, 3])),
        Plan(np.array([1, 1, 1, 3, -1])),
        Plan(np.array([1, 1, 3, 3])),
        Plan(np.array([0, 1, 1, 1, 1]), Scoring(3, 4, 0.5)),
    ],
)
def test_the_evaluator_catches_each_broken_constraint(plan):
    assert evaluate(LINE, plan).broken


def test_topk_takes_the_busiest_and_kmeans_the_most_central():
    assert sites(solve(LINE, "topk")) == [2, 3]
    clusters = Instance(on_a_line([0, 1, 3, 20, 22, 23], [9, 1, 1, 1, 1, 9]), 2)
    assert sites(solve(clusters, "kmeans")) == [1, 4]


@pytest.mark.parametrize("method", ["mip", "kmeans", "topk", "random"])
def test_the_papers_methods_give_each_station_its_nearest_server(method):
    stations = scattered(30, 1)
    result = solve(Instance(stations, 4), method)
    nearest = distance_table(stations)[:, sites(result)].min(axis=1)
    assert result.objectives["delay_km"] == pytest.approx(nearest.mean())


@pytest.mark.parametrize("seed", range(3))
def test_mip_proves_the_least_score_that_brute_force_finds(seed):
    stations = scattered(14, seed)
    table = distance_table(stations)
    near = table.argsort(axis=1)[:, :4]
    radius = np.sort(table, axis=1)[:, 3]
    surplus = (stations.workloads[near].sum(axis=1) - stations.workloads.sum() / 4) ** 2
    scores = sum((part - part.min()) / np.ptp(part) / 2 for part in (radius, surplus))
    choices = map(list, combinations(range(14), 4))
    least = min(scores[each].sum() for each in choices if len(set(near[each].flat)) >= 12)
    result = solve(Instance(stations, 4), "mip")
    assert (result.status, result.gap) == ("optimal", 0)
    assert result.objectives["score"] == pytest.approx(least)


def test_mip_says_when_it_widens_neighbourhoods():
    lopsided = Instance(on_a_line([0, 10, 11, 25, 30, 31], [1] * 6), 3)
    assert any("has 3 stations" in note for note in solve(lopsided, "mip", coverage=1).notes)


def test_mip_refuses_a_program_past_its_limit():
    with pytest.raises(InputError, match="at most 1,000,000 pairs"):
        place("servers", method="mip", settings={"stations": 3000, "k": 2})


@pytest.mark.parametrize(("seed", "weight"), [(0, 0.0), (1, 0.0), (2, 0.1), (3, 0.1)])
def test_balanced_finds_the_weighted_optimum_of_brute_force(seed, weight):
    instance = Instance(scattered(9, seed), 2)
    table, workloads = distance_table(instance.stations), instance.stations.workloads
    delay = solve(instance, "kmeans").objectives["delay_km"]
    deviation = solve(instance, "topk").objectives["workload_std"]

    def value(delay_km, workload_std):
        return (1 - weight) * delay_km / delay + weight * workload_std / deviation

    sides = np.array(list(product((False, True), repeat=9)))
    least = np.inf
    for one, other in combinations(range(9), 2):
        valid = sides[sides[:, one] & ~sides[:, other]]
        delays = np.where(valid, table[one], table[other]).mean(axis=1)
        least = min(least, value(delays, abs(valid @ workloads - workloads.sum() / 2)).min())
    assert value(**solve(instance, "balanced", weight=weight).objectives) == pytest.approx(least)


def test_the_weight_trades_delay_for_balance():
    instance = PROBLEM.generate(Parameters(stations=150), 0)
    results = [solve(instance, "balanced", weight=each, effort=0.3) for each in (0, 0.3, 0.9)]
    delays, deviations = zip(*(each.objectives.values() for each in results), strict=True)
    assert delays[0] < delays[1] < delays[2]
    assert deviations[0] > deviations[1] > deviations[2]


@pytest.mark.parametrize("method", PROBLEM.methods)
def test_a_seed_fixes_the_plan(method):
    instance = Instance(scattered(40, 2), 5)
    assert solve(instance, method, 7).assignment == solve(instance, method, 7).assignment


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("method", PROBLEM.methods)
@pytest.mark.parametrize("case", AWKWARD)
def test_awkward_stations_get_exactly_k_servers(case, method):
    stations = AWKWARD[case]
    for k in {1, (len(stations) + 1) // 2, len(stations)}:
        assert len(solve(Instance(stations, k), method).placement) == k


@pytest.mark.parametrize("method", ["mip", "kmeans", "balanced"])
def test_with_no_time_nothing_is_called_optimal(method):
    result = solve(Instance(scattered(60, 0), 6), method, time_limit=0)
    assert result.status in ("feasible", "timeout")
    assert any("time" in note for note in result.notes)


def test_a_fleet_starts_with_a_cloudlet_in_each_crowd():
    instance, parameters = PROBLEM.from_snapshot(two_crowds())
    rows = run_method(PROBLEM, instance, parameters, "balanced").result.placement
    found = [(row["x"], row["y"], row["z"], row["load"]) for row in rows]
    assert found == [(10, 10, 10, 20), (2010, 10, 50, 20)]


def test_more_servers_than_stations_are_refused(cli):
    outcome = cli("place", "servers", "--set", "stations=5", "--set", "k=6")
    assert outcome.status == 2
    assert "Lower k" in outcome.err


def test_in_shanghai_balanced_beats_kmeans_and_topk_at_once(shared):
    instance = PROBLEM.read(shared / "data/shanghai/stations_city.csv", Parameters())
    kmeans, topk, ours = (
        solve(instance, name).objectives for name in ("kmeans", "topk", "balanced")
    )
    assert instance.k == 274
    assert ours["delay_km"] < kmeans["delay_km"]
    assert ours["workload_std"] < topk["workload_std"]


def test_the_melbourne_sites_work_as_they_are(shared, cli, tmp_path):
    sites = shared / "data/eua/site-optus-melbCBD.csv"
    outcome = cli("place", "servers", sites, "--method", "mip", "--json", "--out", tmp_path / "out")
    result = json.loads(outcome.out)
    assert result["assignment"][0]["station"] == 11571
    assert sum(row["load"] for row in result["placement"]) == 125
    assert any("equal workload" in note for note in result["notes"])
    assert result["gap"] is not None
    assert (tmp_path / "out/map.png").read_bytes().startswith(b"\x89PNG")
