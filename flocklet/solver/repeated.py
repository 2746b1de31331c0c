"""Solve one small linear program many times, with other costs each time."""

import math
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np

from flocklet.runtime.arrays import Floats
from flocklet.solver.highs import checked_status, load, unit_of
from flocklet.solver.program import Program


class Vertex(NamedTuple):
    """An optimum of a linear program."""

    values: Floats
    """(variables,)"""
    bound: float
    """Worked out from the duals, so that it holds whatever the solver's tolerances."""
    reduced_costs: Floats
    """(variables,) the least rise in `bound` for each unit that a variable leaves its limit."""


class RepeatedProgram:
    """A program's relaxation, in which each solve starts from the last. Variables are bounded."""

    def __init__(self, program: Program) -> None:
        self._program, self._transposed = program, program.matrix().T
        self._columns = np.arange(len(program.cost), dtype=np.int32)
        self._highs: Any = load(program, 1.0, np.zeros_like(program.integer), {"presolve": "off"})
        # Not the caller's thread, as highs.py explains. It ends when this object is dropped.
        self._thread = ThreadPoolExecutor(1, "flocklet-highs")

    def solve(self, cost: Floats, time_limit: float = math.inf) -> Vertex | None:
        """Return the optimum under these (variables,) costs, or None if none was found.

        If the solver fails, this raises `RunError`.
        """
        program, highs, unit = self._program, self._highs, unit_of(cost)
        highs.changeColsCost(len(cost), self._columns, cost / unit)
        highs.setOptionValue("time_limit", highs.getRunTime() + time_limit)
        self._thread.submit(highs.run).result()
        if checked_status(highs) != "kOptimal":
            return None
        solution = highs.getSolution()
        duals = unit * np.array(solution.row_dual)
        sides = np.where(duals > 0, program.row_lower, program.row_upper)
        duals[np.isinf(sides)], sides[np.isinf(sides)] = 0, 0
        reduced = cost - self._transposed @ duals
        limits = np.where(reduced > 0, program.lower, program.upper)
        bound = float((duals * sides).sum() + (reduced * limits).sum())
        return Vertex(np.array(solution.col_value), bound, reduced)
