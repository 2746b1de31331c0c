"""Solve a `Program` with HiGHS: silently, on one thread, within a time limit.

HiGHS ties a number of threads to the thread that first calls it, and refuses any other number
there. So it is never run on the caller's thread, where the user's program may use HiGHS too.
"""

import logging
import math
import threading
import time
from concurrent.futures import Future, wait
from dataclasses import dataclass
from typing import Any, Literal

import highspy
import numpy as np

from flocklet.runtime.arrays import Bools, Floats
from flocklet.runtime.errors import RunError
from flocklet.solver.program import Program

Status = Literal["optimal", "feasible", "infeasible", "timeout"]
Options = dict[str, bool | int | float | str]

_STOPPED = {"kTimeLimit", "kSolutionLimit", "kIterationLimit", "kInterrupt"}
_INFEASIBLE = {"kInfeasible", "kUnboundedOrInfeasible"}


@dataclass(frozen=True)
class Solution:
    """What the solver found, and what it proved."""

    status: Status
    """``optimal`` and ``infeasible`` are proven. The other two mean that a limit was reached."""
    values: Floats | None
    """(variables,) with integer variables rounded, or None if there is no solution."""
    objective: float
    """Infinite if there is no solution."""
    bound: float
    """No solution has a lower objective. Minus infinity if nothing was proved."""
    duals: Floats | None = None
    """(rows,) for the optimum of a linear program: the objective's change per unit of a bound."""


def solve(
    program: Program,
    *,
    time_limit: float = math.inf,
    seed: int = 0,
    start: Floats | None = None,
    relax: bool = False,
    node_limit: int | None = None,
    options: Options | None = None,
) -> Solution:
    """Minimise `program`, whose objective must be bounded below.

    `start` holds a value for every variable, and is ignored if it is not feasible. `relax` treats
    integer variables as continuous. `node_limit` stops branching by work done, which unlike
    `time_limit` (seconds) gives the same answer on every run. `options` go to HiGHS as they are.
    The optimality gap is zero, where HiGHS's own default would accept 0.01 %. HiGHS does not stop
    while it sets up, which takes about a second for 100,000 variables.
    """
    began = time.perf_counter()
    if not len(program.cost):
        return _solve_empty(program)
    integer = program.integer & (not relax)
    chosen: Options = {"random_seed": seed % 2**31, "mip_rel_gap": 0.0}
    # This heuristic never looks at the clock, and takes seconds on a large program.
    chosen["mip_heuristic_run_feasibility_jump"] = len(program.cost) < 20_000
    if node_limit is not None:
        chosen["mip_max_nodes"] = node_limit
    unit = unit_of(program.cost)
    highs = load(program, unit, integer, chosen | (options or {}))
    if start is not None and integer.any():
        highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
    highs.setOptionValue("time_limit", max(time_limit - (time.perf_counter() - began), 0.0))
    _run(highs)
    return _read(highs, program, unit, bool(integer.any()))


def load(program: Program, unit: float, integer: Bools, options: Options) -> Any:
    """Return a silent solver that holds the program, with its costs divided by `unit`."""
    highs: Any = highspy.Highs()
    for name, value in {"output_flag": False, "threads": 1, **options}.items():
        _check(highs.setOptionValue(name, value), f"the option {name} = {value}")
    _check(_pass_model(highs, program, unit, integer.astype(np.int32)), "the program's numbers")
    return highs


def unit_of(weights: Floats) -> float:
    """Return what to divide weights by, exactly, if they do not suit HiGHS's fixed tolerances."""
    largest = float(np.abs(weights).max(initial=0))
    return 1.0 if 1 <= largest <= 1e7 or not largest else 2.0 ** (math.frexp(largest)[1] - 10)


def checked_status(highs: Any) -> str:
    """Return the name of the last solve's status. A failure raises `RunError`, or is warned of."""
    status: str = highs.getModelStatus().name
    if status == "kUnknown":
        logging.getLogger("flocklet").warning(
            "The solver gave up on a program, so the result may be unproven. Look for numbers of "
            "very different sizes."
        )
    elif status not in {"kOptimal", *_INFEASIBLE, *_STOPPED}:
        raise RunError(f"The solver failed with the status {status.removeprefix('k')}.")
    return status


def _check(status: Any, what: str) -> None:
    if status.name == "kError":
        raise RunError(f"The solver refused {what}. Look for very large or infinite values.")


def _solve_empty(program: Program) -> Solution:
    if (program.row_lower <= 0).all() and (program.row_upper >= 0).all():
        return Solution("optimal", np.empty(0), 0.0, 0.0)
    return Solution("infeasible", None, math.inf, math.inf)


def _pass_model(highs: Any, program: Program, unit: float, integrality: Any) -> Any:
    matrix = program.matrix()
    by_columns, minimise, offset = 1, 1, 0.0
    return highs.passModel(
        *(matrix.shape[1], matrix.shape[0], matrix.nnz, by_columns, minimise, offset),
        *(program.cost / unit, program.lower, program.upper, program.row_lower, program.row_upper),
        *(matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data),
        integrality,
    )


def _run(highs: Any) -> None:
    """Solve on another thread, since Python handles Ctrl-C only when its main thread is free."""
    finished: Future[None] = Future()

    def work() -> None:
        try:
            highs.run()
        except BaseException as error:
            finished.set_exception(error)
        else:
            finished.set_result(None)

    highs.HandleUserInterrupt = True
    worker = threading.Thread(target=work, daemon=True)
    worker.start()
    try:
        while not wait([finished], 0.1).done:
            pass
    finally:
        highs.cancelSolve()
        worker.join(3.0)  # Some phases never ask whether to stop.
    highs.HandleUserInterrupt = False  # The callbacks refer to the solver and would keep it alive.
    finished.result()


def _read(highs: Any, program: Program, unit: float, branched: bool) -> Solution:
    status, info = checked_status(highs), highs.getInfo()
    if status in _INFEASIBLE:
        return Solution("infeasible", None, math.inf, math.inf)
    proven = status == "kOptimal"
    bound = unit * float(info.mip_dual_bound) if branched and info.valid else -math.inf
    if not proven and info.primal_solution_status != highspy.kSolutionStatusFeasible:
        return Solution("timeout", None, math.inf, bound)
    values = np.array(highs.getSolution().col_value)
    if branched:
        values[program.integer] = values[program.integer].round()
    objective = float(program.cost @ values)
    if proven:
        duals = None if branched else unit * np.array(highs.getSolution().row_dual)
        return Solution("optimal", values, objective, objective, duals)
    return Solution("feasible", values, objective, min(bound, objective))
