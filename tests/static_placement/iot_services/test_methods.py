import numpy as np
import pytest

from flocklet.static_placement.iot_services import evaluator
from flocklet.static_placement.iot_services.baselines import greedy
from flocklet.static_placement.iot_services.generator import generate
from flocklet.static_placement.iot_services.instance import Parameters
from flocklet.static_placement.iot_services.milp import Relaxation
from flocklet.static_placement.iot_services.problem import PROBLEM
from tests.static_placement.iot_services.cases import least_violation, solve, tiny


def violation(*arguments, **settings):
    return solve(*arguments, **settings).objectives["violation_ms"]


@pytest.mark.parametrize("seed", range(10))
def test_the_true_optimum_lies_between_the_bound_and_the_violation_of_milp(seed):
    random = np.random.default_rng(seed)
    instance = tiny(
        [[2, 1, 0], [1, 2, 0]],
        cpu=random.uniform(4, 16, 2),
        deadline_ms=random.uniform(0.2, 2, 2),
        max_replicas=random.integers(1, 4, 2),
        **({"per_request": 1, "base": 4} if seed % 3 == 0 else {}),
    )
    best, result = least_violation(instance), solve(instance, "milp")
    found = result.objectives["violation_ms"]
    assert result.bound - 1e-6 <= best <= found <= violation(instance, "greedy")
    assert (result.status == "optimal") == (found <= result.bound + 1e-6)


def test_the_relaxation_admits_a_true_allocation_and_gives_it_back():
    instance = generate(Parameters(applications=12), 0)
    allocation = greedy(instance)
    relaxation = Relaxation(instance, np.arange(12), evaluator.violation_ms(instance, allocation))
    values, program = relaxation.values_of(allocation), relaxation.program
    rows = program.matrix() @ values
    assert ((program.row_lower - 1e-9 <= rows) & (rows <= program.row_upper + 1e-9)).all()
    assert (relaxation.flows_of(values) == allocation.flows).all()


@pytest.mark.parametrize("method", ["milp", "genetic"])
def test_the_search_meets_the_deadlines_that_greedy_misses(method):
    # Greedy spreads p over both nodes, and has to fold one of them into the cloud.
    instance = tiny([[2, 1, 0], [0, 1, 0]], max_replicas=(1, 3))
    assert violation(instance, "greedy") == 9.5
    result = solve(instance, method)
    assert (result.status, result.objectives["violation_ms"]) == ("optimal", 0)


def test_greedy_gives_the_edge_to_the_shortest_deadline():
    result = solve(tiny([[1, 0, 0], [1, 0, 0]], cpu=(4, 0), deadline_ms=(3, 2)), "greedy")
    assert [row["node"] for row in result.assignment] == ["cloud", "a"]
    assert result.objectives == {"violation_ms": 11 + 1 - 3}


@pytest.mark.parametrize("seed", range(8))
def test_genetic_is_never_worse_than_greedy(seed):
    instance = generate(Parameters(stations=(7, 19)[seed % 2], applications=20), seed)
    brief = violation(instance, "genetic", seed=seed, population=3 + seed, generations=3)
    assert brief <= violation(instance, "greedy")


def test_a_seed_fixes_the_answer_and_generations_improve_it():
    instance = generate(Parameters(applications=20), 1)
    first, again = (solve(instance, "genetic", generations=30) for _ in range(2))
    assert first.assignment == again.assignment
    assert first.objectives["violation_ms"] < violation(instance, "genetic", generations=1)


@pytest.mark.parametrize("method", PROBLEM.methods)
def test_with_no_time_a_method_still_answers_and_claims_no_optimum(method):
    instance = generate(Parameters(applications=50, users=10_000), 0)
    assert solve(instance, method, time_limit=0, generations=10**9).status == "feasible"


@pytest.mark.parametrize("method", PROBLEM.methods)
def test_users_at_the_cloud_and_an_application_without_users_are_placed(method):
    result = solve(tiny([[1, 0, 1], [0, 0, 0]], deadline_ms=(0.1, 1)), method, generations=2)
    assert "q" in result.placement[-1]["applications"]
    assert sum(row["load"] for row in result.placement) == 2
