import math
from functools import cache
from itertools import count

import numpy as np
import pytest

from flocklet.runtime.errors import InputError
from flocklet.static_placement.edge_nodes.evaluator import evaluate
from flocklet.static_placement.edge_nodes.instance import Instance, Parameters, Plan
from flocklet.static_placement.edge_nodes.problem import PROBLEM
from flocklet.static_placement.place import place
from flocklet.static_placement.solving import run_method
from tests.static_placement.stations.cases import (
    AWKWARD,
    distance_table,
    on_a_line,
    scattered,
    two_crowds,
)

# At 10 km signal equals noise, so the channel carries 200 Mbit/s: 40 tasks take 3 s to send, and
# the node's 100 tasks take one server 15 s.
PAIR = Instance(on_a_line([0, 10], [60, 40]), Parameters())


def solve(stations, method, seed=0, time_limit=math.inf, **keys):
    model = Parameters(**keys)
    return run_method(PROBLEM, Instance(stations, model), model, method, time_limit, seed).result


def sending_seconds(stations):
    """(stations, nodes) under the default parameters."""
    with np.errstate(divide="ignore"):
        return stations.workloads[:, None] * 15 / (200 * np.log2(1 + 10 / distance_table(stations)))


def fewest_servers(tasks, slowest):
    return next(each for each in count(1) if slowest + tasks * 15 / (100 * each) <= 14)


def least_cost(stations):
    """Try every partition of the stations, and every node for each part."""
    seconds = sending_seconds(stations)

    @cache
    def best(mask):
        if not mask:
            return 0
        members = [each for each in range(len(stations)) if mask >> each & 1]
        slowest = seconds[np.ix_(members, members)].max(axis=0).min()
        tasks = stations.workloads[members].sum()
        whole = 4 + fewest_servers(tasks, slowest) if slowest < 13.9 else math.inf
        splits = (best(part) + best(mask ^ part) for part in range(1, mask) if part & mask == part)
        return min([whole, *splits])

    return best(2 ** len(stations) - 1)


def test_the_evaluator_agrees_with_a_case_worked_by_hand():
    evaluation = evaluate(PAIR, Plan(np.array([0, 0]), np.array([2, 0])))
    expected = {"cost": 6, "nodes": 1, "servers": 2, "max_delay": 3 + 7.5}
    assert evaluation.objectives == pytest.approx(expected)
    assert not evaluation.broken


@pytest.mark.parametrize(
    ("assignment", "servers"),
    [([0, 0], [1, 0]), ([0, 1], [2, 0]), ([0, 0], [2, 1]), ([1, 0], [9, 9]), ([0, 2], [9, 0])],
)
def test_the_evaluator_catches_each_broken_constraint(assignment, servers):
    assert evaluate(PAIR, Plan(np.array(assignment), np.array(servers))).broken


def test_a_load_that_fills_its_servers_exactly_buys_no_more():
    objectives = solve(on_a_line([0], [280]), "cfs").objectives
    assert (objectives["servers"], objectives["max_delay"]) == (3, 14)


@pytest.mark.parametrize("method", ["cfs", "random", "search"])
def test_each_node_has_the_fewest_servers_that_meet_the_threshold(method):
    stations = scattered(60, 0)
    result, seconds = solve(stations, method), sending_seconds(stations)
    for node in result.placement:
        members = [row["station"] for row in result.assignment if row["site"] == node["site"]]
        slowest = seconds[members, node["site"]].max()
        assert node["servers"] == fewest_servers(stations.workloads[members].sum(), slowest)


@pytest.mark.parametrize("seed", range(3))
def test_cfs_is_a_run_of_algorithm_1(seed):
    stations = scattered(40, seed)
    result = solve(stations, "cfs", seed, transmission_share=0.4)
    node_of = np.array([row["site"] for row in result.assignment])
    connected = sending_seconds(stations) <= 0.4 * 14

    @cache
    def can_finish(free):
        """Whether some way of breaking ties builds the remaining nodes."""
        mask = np.isin(np.arange(40), free)
        counts = connected[mask].sum(axis=0) * mask
        return not free or any(
            can_finish(tuple(each for each in free if node_of[each] != site))
            for site in np.flatnonzero(counts == counts.max())
            if ((connected[:, site] & mask) == (node_of == site)).all()
        )

    assert can_finish(tuple(range(40)))


def test_by_default_cfs_is_as_cheap_as_at_any_tried_share():
    stations = scattered(80, 1)
    costs = [solve(stations, "cfs", transmission_share=n / 20).objectives for n in range(1, 20)]
    assert solve(stations, "cfs").objectives["cost"] == min(each["cost"] for each in costs)


@pytest.mark.parametrize("seed", range(5))
def test_exact_proves_the_least_cost_that_brute_force_finds(seed):
    stations = scattered(8, seed)
    least = least_cost(stations)
    # A feeble start leaves the work to the solver.
    result = solve(stations, "exact", effort=1e-9, transmission_share=0.01)
    assert (result.status, result.objectives["cost"]) == ("optimal", least)
    assert result.bound == pytest.approx(least)
    assert solve(stations, "search").objectives["cost"] == least


def test_exact_refuses_an_instance_past_its_limit():
    with pytest.raises(InputError, match=r"at most \d+ stations"):
        place("edge-nodes", method="exact", settings={"stations": 101})


@pytest.mark.parametrize("method", PROBLEM.methods)
def test_a_seed_fixes_the_plan(method):
    stations = scattered(9 if method == "exact" else 50, 2)
    assert solve(stations, method, 7).assignment == solve(stations, method, 7).assignment


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("method", PROBLEM.methods)
@pytest.mark.parametrize("case", AWKWARD)
def test_awkward_stations_all_meet_the_threshold(case, method):
    result = solve(AWKWARD[case], method)
    assert len(result.assignment) == len(AWKWARD[case])
    assert result.objectives["max_delay"] <= 14


@pytest.mark.parametrize("method", PROBLEM.methods)
def test_with_no_time_there_is_still_a_plan_and_no_proof(method):
    assert solve(scattered(30, 0), method, time_limit=0).status == "feasible"


def test_a_fleet_starts_with_a_node_in_each_crowd():
    instance, parameters = PROBLEM.from_snapshot(two_crowds())
    rows = run_method(PROBLEM, instance, parameters, "search").result.placement
    assert [(row["x"] > 1000, row["z"], row["load"]) for row in rows] == [(0, 10, 20), (1, 50, 20)]


def test_session_records_go_from_the_command_line_to_a_map(cli, tmp_path):
    records = tmp_path / "sessions.csv"
    records.write_text("start,end,lat/lon\n0,9,31.2/121.4\n5,7,31.2/121.4\n0,9,31.21/121.4\n")
    assert cli("place", "edge-nodes", records, "--out", tmp_path / "out").status == 0
    assert (tmp_path / "out/placement.csv").read_text().splitlines()[1].endswith(",2,3.0,1")
    assert (tmp_path / "out/map.png").read_bytes().startswith(b"\x89PNG")


def test_in_shanghai_search_beats_cfs_and_cfs_beats_random(shared):
    stations = PROBLEM.read(shared / "data/shanghai/stations_city.csv", Parameters()).stations
    results = [solve(stations, name, effort=0.2).objectives for name in ("search", "cfs", "random")]
    assert results[0]["cost"] < results[1]["cost"] < results[2]["cost"]
    assert all(each["max_delay"] <= 14 for each in results)
