import numpy as np
import pytest

from flocklet.runtime.errors import RunError
from flocklet.solver import hard_limit
from flocklet.solver.program import Program


@pytest.fixture
def cheapest_two(monkeypatch):
    monkeypatch.setattr(hard_limit, "SMALL", 0)
    program = Program()
    chosen = program.add_variables(4, cost=[3, 1, 4, 2], integer=True)
    program.add_constraints(1, (0, chosen, 1), lower=2)
    return program


def test_another_process_gives_the_optimum(cheapest_two):
    solution = hard_limit.solve_in_time(cheapest_two, time_limit=60, start=np.ones(4))
    assert (solution.status, solution.values.tolist()) == ("optimal", [0, 1, 0, 1])


def test_a_process_that_is_ended_claims_nothing(cheapest_two):
    solution = hard_limit.solve_in_time(cheapest_two, time_limit=0)
    assert (solution.status, solution.values, solution.bound) == ("timeout", None, -np.inf)


def test_a_failure_in_the_process_is_reported(cheapest_two):
    with pytest.raises(RunError, match="refused the option"):
        hard_limit.solve_in_time(cheapest_two, time_limit=60, options={"unknown": 1})


def test_a_warning_in_the_process_is_passed_on(cheapest_two, tmp_path, monkeypatch, caplog):
    gives_up = "Highs.getModelStatus = lambda _: HighsModelStatus.kUnknown"
    (tmp_path / "sitecustomize.py").write_text(f"from highspy import *\n{gives_up}")
    monkeypatch.syspath_prepend(tmp_path)
    assert hard_limit.solve_in_time(cheapest_two, time_limit=60).status == "feasible"
    assert "The solver gave up" in caplog.text
