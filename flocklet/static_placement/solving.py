"""Run one method on one instance, and let the evaluator judge its answer."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from flocklet.runtime.errors import RunError
from flocklet.runtime.settings import Settings
from flocklet.static_placement.deadline import Deadline
from flocklet.static_placement.problem import Answer, AnyProblem, Evaluation
from flocklet.static_placement.result import PlacementResult, Row, Status


@dataclass(frozen=True)
class Solved:
    """A result, with the plan from which its picture is drawn."""

    result: PlacementResult
    plan: Any


def run_method(
    problem: AnyProblem,
    instance: Any,
    parameters: Settings,
    method: str,
    time_limit: float = math.inf,
    seed: int = 0,
) -> Solved:
    """Solve an instance that is already in memory, as benchmarks and tests do."""
    problem.methods[method].check(instance, parameters)
    deadline = Deadline(time_limit)
    answer = problem.methods[method].solve(instance, parameters, deadline, seed)
    seconds = deadline.elapsed()

    def judge(plan: Any) -> Evaluation:
        evaluation = problem.evaluate(instance, plan)
        if evaluation.broken:
            faults = " ".join(evaluation.broken[:3])
            raise RunError(f"{problem.name}/{method} broke a constraint, which is a bug: {faults}")
        return evaluation

    evaluation = Evaluation({}, [], []) if answer.plan is None else judge(answer.plan)
    status = _status(answer, evaluation)
    result = PlacementResult(
        problem=problem.name,
        method=method,
        status=status,
        **_bounds(problem, answer, evaluation.objectives, status),
        seconds=seconds,
        seed=seed,
        settings=parameters.model_dump(mode="json"),
        notes=[*problem.notes(instance), *answer.notes, *evaluation.unmet, *evaluation.notes],
        front=[_figures(judge(plan)) for plan in answer.front],
        **_figures(evaluation),
    )
    return Solved(result, answer.plan)


def _status(answer: Answer[Any], evaluation: Evaluation) -> Status:
    if answer.plan is None:
        return "infeasible" if answer.proven else "timeout"
    if evaluation.unmet:
        return "partial"
    return "optimal" if answer.proven else "feasible"


def _bounds(
    problem: AnyProblem, answer: Answer[Any], objectives: Mapping[str, float], status: Status
) -> dict[str, Any]:
    bounded, bound = answer.bounded or next(iter(problem.objectives)), _finite(answer.bound)
    if bound is None and status == "optimal":
        bound = float(objectives[bounded])
    if bound is None:
        return dict.fromkeys(("bound", "bounded", "gap"))
    complete = objectives if status in ("optimal", "feasible") else {}
    fields = {"bound": bound, "bounded": bounded, "gap": _gap(complete.get(bounded), bound)}
    if complete and (others := [name for name in problem.trade_off if name != bounded]):
        second = _finite(answer.second_bound)
        gap = _gap(complete.get(others[0]), second)
        fields |= {"second_objective": others[0], "second_bound": second, "second_gap": gap}
    return fields


def _finite(bound: float | None) -> float | None:
    return float(bound) if bound is not None and np.isfinite(bound) else None


def _gap(value: float | None, bound: float | None) -> float | None:
    if value is None or bound is None:
        return None
    if math.isclose(value, bound, rel_tol=1e-9, abs_tol=1e-12):
        return 0.0
    return float((value - bound) / abs(bound)) if bound else None


def _figures(evaluation: Evaluation) -> dict[str, Any]:
    return {
        "objectives": _plain(evaluation.objectives),
        "placement": [_plain(row) for row in evaluation.placement],
        "assignment": [_plain(row) for row in evaluation.assignment],
    }


def _plain(row: Mapping[str, Any]) -> Row:
    """Replace numpy's scalars, which JSON cannot hold."""
    return {key: cell.item() if isinstance(cell, np.generic) else cell for key, cell in row.items()}
