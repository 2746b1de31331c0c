import subprocess
import sys

import highspy
import numpy as np
import pytest

from flocklet.runtime.errors import RunError
from flocklet.solver.highs import solve
from flocklet.solver.program import Program
from flocklet.solver.repeated import RepeatedProgram

COST = np.array([3.0, 1, 4, 2])
# HiGHS remembers the threads of the first solve, so each order needs a new process.
IN_ORDER = """
import sys, highspy
from tests.solver.test_repeated import SOLVERS

def users():
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 2)
    highs.minimize(highs.addVariable(lb=3))
    return highs.getObjectiveValue()

print(*({**SOLVERS, "users": users}[name]() for name in sys.argv[1:]))
"""


def two_of_four(least=2):
    program = Program()
    program.add_constraints(1, (0, program.add_variables(4, cost=COST), 1), lower=least)
    return program


SOLVERS = {
    "repeated": lambda: RepeatedProgram(two_of_four()).solve(COST).bound,
    "once": lambda: solve(two_of_four()).bound,
}


def test_each_solve_has_the_optimum_of_its_own_costs():
    repeated = RepeatedProgram(two_of_four())
    assert repeated.solve(COST).values.tolist() == [0, 1, 0, 1]
    assert repeated.solve(-COST).bound == -10
    assert RepeatedProgram(two_of_four(least=5)).solve(COST) is None


@pytest.mark.parametrize("order", ["users repeated once users", "repeated once users repeated"])
def test_a_users_solves_on_other_threads_and_ours_leave_each_other_alone(order, request):
    command = [sys.executable, "-c", IN_ORDER, *order.split()]
    done = subprocess.run(command, cwd=request.config.rootpath, capture_output=True, text=True)
    assert done.stdout.split() == 4 * ["3.0"], done.stderr


@pytest.mark.parametrize("name", SOLVERS)
def test_a_solver_that_fails_raises(name, monkeypatch):
    monkeypatch.setattr(highspy.Highs, "run", lambda _: highspy.HighsStatus.kError)
    with pytest.raises(RunError, match="The solver failed with the status Notset"):
        SOLVERS[name]()


@pytest.mark.parametrize("name", SOLVERS)
def test_an_error_in_the_solvers_thread_reaches_the_caller(name, monkeypatch):
    def run(_):
        raise MemoryError

    monkeypatch.setattr(highspy.Highs, "run", run)
    with pytest.raises(MemoryError):
        SOLVERS[name]()


def test_a_solver_that_gives_up_says_so_and_proves_nothing(monkeypatch, caplog):
    unknown = highspy.HighsModelStatus.kUnknown
    monkeypatch.setattr(highspy.Highs, "getModelStatus", lambda _: unknown)
    assert RepeatedProgram(two_of_four()).solve(COST) is None
    assert solve(two_of_four()).status == "feasible"
    assert caplog.text.count("The solver gave up") == 2
