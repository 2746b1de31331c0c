import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

import flocklet
from flocklet.static_placement.edge_nodes import instance as edge
from flocklet.static_placement.fixed_sites import FixedSites
from flocklet.static_placement.registry import load_problem
from flocklet.static_placement.servers import instance as servers
from flocklet.static_placement.solving import run_method
from tests.static_placement.stations.cases import distance_table, on_a_line, scattered

SERVERS, EDGE = load_problem("servers"), load_problem("edge-nodes")


def fixed(stations, opened, forbidden, table=False):
    sites = FixedSites(np.array(opened, np.int64), np.array(forbidden, np.int64))
    return replace(stations, fixed=sites, distances=distance_table(stations) if table else None)


def solve(problem, stations, method, k=None, limit=math.inf):
    keys = problem.parameters(effort=0.1 if len(stations) > 9 else 1)
    instance = (
        servers.Instance(stations, k) if problem is SERVERS else edge.Instance(stations, keys)
    )
    return run_method(problem, instance, keys, method, limit).result


@pytest.mark.parametrize("table", [False, True])
@pytest.mark.parametrize(
    ("problem", "method"), [(each, name) for each in (SERVERS, EDGE) for name in each.methods]
)
def test_every_method_keeps_the_open_sites_and_avoids_the_forbidden(problem, method, table):
    count = 10 if method == "exact" else 30
    for forbidden, k in ((range(3, count, 2), 5), (range(3, count), 3), (range(4, count), 4)):
        stations = fixed(scattered(count, 1, 100), [0, 1, 2], forbidden, table)
        sites = {row["site"] for row in solve(problem, stations, method, k, 20).placement}
        assert sites >= {0, 1, 2} and not sites & set(forbidden)


@pytest.mark.parametrize("method", EDGE.methods)
def test_with_no_time_a_forbidden_station_is_still_no_node(method):
    result = solve(EDGE, fixed(on_a_line([0, 1, 5], [9] * 3), [], [0]), method, limit=0)
    assert result.assignment[0]["site"] == 1


@pytest.mark.parametrize("seed", range(4))
def test_exact_finds_the_cheapest_nodes_among_those_allowed(seed):
    stations = fixed(scattered(6, seed, 200), [0], [1, 2])
    with np.errstate(divide="ignore"):
        seconds = (
            stations.workloads[:, None] * 15 / 200 / np.log2(1 + 10 / distance_table(stations))
        )

    def cost(nodes):
        total = 0
        for node in set(nodes):
            members = np.equal(nodes, node)
            if nodes[node] != node or (left := 14 - seconds[members, node].max()) <= 0:
                return math.inf
            total += 4 + math.ceil(stations.workloads[members].sum() * 0.15 / left)
        return total

    least = min(cost((0, *rest)) for rest in itertools.product([0, 3, 4, 5], repeat=5))
    result = solve(EDGE, stations, "exact")
    assert (result.status, result.objectives["cost"]) == ("optimal", least)


def test_a_forbidden_station_that_reaches_no_other_makes_the_instance_infeasible():
    result = solve(EDGE, fixed(on_a_line([0, 500], [1, 900]), [], [1]), "search")
    assert result.status == "infeasible" and "such as 1" in result.notes[-1]


def test_kmeans_builds_around_an_open_site():
    stations = fixed(on_a_line([0, 1, 2, 20, 21, 22], [1] * 6), [0], [])
    assert [row["site"] for row in solve(SERVERS, stations, "kmeans", 2).placement] == [0, 4]


def test_the_evaluators_check_the_fixed_sites():
    stations, together = fixed(on_a_line([0, 1], [1, 1]), [0], [1]), np.array([1, 1])
    faults = ["The open site 0 is not used.", "The forbidden site 1 is used."]
    assert SERVERS.evaluate(servers.Instance(stations, 1), servers.Plan(together)).broken == faults
    instance = edge.Instance(stations, edge.Parameters())
    assert EDGE.evaluate(instance, edge.Plan(together, np.array([0, 1]))).broken == faults


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"k": 1, "open": "1,2"}, "fewer than the 2 open stations"),
        ({"k": 3, "forbidden": [1, 2]}, "more than the 2 stations that are not forbidden"),
        ({"open": 4}, "no station with the id '4'"),
    ],
)
def test_k_must_fit_the_fixed_sites(keys, message):
    with pytest.raises(flocklet.InputError, match=message):
        flocklet.place("servers", settings={"stations": 4, **keys})
