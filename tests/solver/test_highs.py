import _thread
import itertools
import math
import threading

import numpy as np
import pytest

from flocklet.runtime.errors import RunError
from flocklet.solver.highs import solve
from flocklet.solver.program import Program


def knapsack(values, weights, room):
    program = Program()
    taken = program.add_variables(len(values), cost=-np.asarray(values), integer=True)
    program.add_constraints(1, (0, taken, weights), upper=room)
    return program


def market_split():
    """Cornuéjols and Dawande's family, which branch and bound cannot finish at this size."""
    weights = np.random.default_rng(0).integers(0, 100, (7, 60))
    half, rows = weights.sum(axis=1) // 2, np.arange(7)
    program = Program()
    taken = program.add_variables(60, integer=True)
    short = program.add_variables(7, cost=1, upper=np.inf)
    program.add_constraints(
        7, (rows[:, None], taken, weights), (rows, short, 1), lower=half, upper=half
    )
    return program, np.concatenate([np.zeros(60), half])


@pytest.mark.parametrize("seed", range(5))
def test_the_optimum_equals_brute_force_and_nothing_is_printed(seed, capfd):
    values, weights = np.random.default_rng(seed).integers(1, 30, (2, 8))
    picks = np.array(list(itertools.product([0, 1], repeat=8)))
    best = (picks @ values)[picks @ weights <= 50].max()
    solution = solve(knapsack(values, weights, 50), seed=seed)
    assert (solution.status, solution.objective, solution.bound) == ("optimal", -best, -best)
    assert solution.values @ weights <= 50
    assert capfd.readouterr() == ("", "")


def test_the_relaxation_takes_fractions():
    solution = solve(knapsack([6, 4], [2, 2], 3), relax=True)
    assert solution.values.tolist() == [1, 0.5]
    assert solution.bound == -8


def test_infeasibility_is_reported_with_or_without_variables():
    assert solve(knapsack([1], [1], -1)).status == "infeasible"
    assert solve(knapsack([], [], -1)).status == "infeasible"
    assert solve(knapsack([], [], 1)).status == "optimal"


def test_a_limit_gives_an_unproven_solution_no_worse_than_the_start():
    program, start = market_split()
    for limit in ({"time_limit": 0.05}, {"node_limit": 5}):
        solution = solve(program, start=start, **limit)
        assert solution.status == "feasible"
        assert solution.bound < solution.objective <= program.cost @ start


def test_no_time_gives_no_solution_and_no_false_bound():
    solution = solve(market_split()[0], time_limit=0)
    assert (solution.status, solution.values, solution.objective) == ("timeout", None, math.inf)
    assert solution.bound <= 0


def test_ctrl_c_ends_a_solve_that_has_no_limit():
    program, _ = market_split()
    with pytest.raises(KeyboardInterrupt):
        threading.Timer(0.2, _thread.interrupt_main).start()
        solve(program)


def test_an_unknown_option_is_an_error():
    with pytest.raises(RunError, match="no_such"):
        solve(knapsack([1], [1], 1), options={"no_such": 1})


def test_a_dual_is_the_worth_of_one_more_unit():
    assert solve(knapsack([6, 4], [2, 2], 3), relax=True).duals.tolist() == [-2]
