"""The figures that Bhatta published, on the authors' own instances."""

from statistics import mean

import pytest

from flocklet.static_placement.cloudlets.formulation import Formulation
from flocklet.static_placement.cloudlets.links import find_links
from flocklet.static_placement.cloudlets.problem import PROBLEM
from flocklet.static_placement.cloudlets.search.bound import capacity_bound
from flocklet.static_placement.deadline import Deadline
from flocklet.static_placement.place import place
from tests.static_placement.cloudlets.tiny import pair, solve


def read(shared, name):
    return PROBLEM.read(shared / "data/nyc" / name, PROBLEM.parameters(round_latency=True))


def test_the_worked_example(shared):
    def run(method, **settings):
        return place("cloudlets", shared / "data/nyc/example", method=method, settings=settings)

    assert run("ocp-cost").objectives["cost"] == 127
    assert pair(run("ocp-latency").objectives) == (177, 22)
    assert run("ocp-latency", max_cost=127).objectives["latency"] == 37
    assert run("ocp-cost", max_latency=25).objectives["cost"] == 145
    assert run("ocp-cost", max_latency=21).status == "infeasible"
    assert pair(run("search").objectives) == (127, 37)


def test_staten_islands_published_means(shared):
    instances = {number: read(shared, f"staten_island/{number}") for number in range(1, 31)}
    results = {number: solve(each, "ocp-cost") for number, each in instances.items()}
    assert [n for n, result in results.items() if result.status == "infeasible"] == [
        4,
        5,
        6,
        24,
        30,
    ]
    costs = {n: each.objectives["cost"] for n, each in results.items() if each.status == "optimal"}
    assert (len(costs), mean(costs.values())) == (25, pytest.approx(2692.96, abs=1e-9))
    # The bare program, since breaking ties by cost would take ten times as long.
    programs = [Formulation(find_links(instances[number])) for number in costs]
    plans = [each.minimise("latency", None, Deadline(), 0, None).plan for each in programs]
    figures = map(PROBLEM.evaluate, (instances[number] for number in costs), plans)
    assert mean(each.objectives["latency"] for each in figures) == pytest.approx(220.28, abs=1e-9)
    rounded = [solve(each, "acp").objectives for each in instances.values()]
    assert {each["coverage"] for each in rounded} == {1}
    assert mean(each["cost"] for each in rounded) <= 1.05 * 2920.1


def test_search_proves_the_capacity_bound_on_the_bronx(shared):
    instance = read(shared, "bronx/1")
    result = solve(instance, "search")
    assert capacity_bound(find_links(instance), Deadline()) == 8295
    assert (result.status, result.objectives["cost"], result.gap) == ("optimal", 8295, 0)
    assert (result.objectives["latency"], result.second_bound) == (612, 612)
