"""A minimisation program, built from whole arrays of variables and constraints."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from flocklet.runtime.arrays import Bools, Floats, Ints

Term = tuple[ArrayLike, ArrayLike, ArrayLike]
"""(rows, variables, coefficients), broadcast together. Rows count from 0 within their block."""


class Program:
    """Minimise ``cost @ x`` subject to bounds on ``x`` and on the rows of a sparse matrix.

    To open the cheapest sites so that each device has one in range::

        program = Program()
        opened = program.add_variables(sites, cost=price, integer=True)
        program.add_constraints(devices, (pair_device, opened[pair_site], 1), lower=1)
        solution = solve(program, time_limit=10)
    """

    def __init__(self) -> None:
        self.cost: Floats = np.empty(0)
        """(variables,) It may be changed between solves, as may the bounds."""
        self.lower: Floats = np.empty(0)
        self.upper: Floats = np.empty(0)
        self.integer: Bools = np.empty(0, dtype=bool)
        self.row_lower: Floats = np.empty(0)
        self.row_upper: Floats = np.empty(0)
        self._entries: list[Ints] = [np.empty((2, 0), dtype=np.int64)]
        self._coefficients: list[Floats] = [np.empty(0)]

    def add_variables(
        self,
        count: int,
        *,
        cost: ArrayLike = 0.0,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = 1.0,
        integer: bool = False,
    ) -> Ints:
        """Add variables, by default within [0, 1], and return their (count,) indices."""
        first = len(self.cost)
        self.cost = _extend(self.cost, cost, count)
        self.lower = _extend(self.lower, lower, count)
        self.upper = _extend(self.upper, upper, count)
        self.integer = np.concatenate([self.integer, np.full(count, integer)])
        return np.arange(first, first + count)

    def add_constraints(
        self, count: int, *terms: Term, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf
    ) -> Ints:
        """Add `count` rows, each the sum of its terms, and return their (count,) indices."""
        first = len(self.row_lower)
        for term in terms:
            rows, variables, coefficients = (part.ravel() for part in np.broadcast_arrays(*term))
            if len(rows) and not 0 <= rows.min() <= rows.max() < count:
                raise IndexError(f"a term names a row outside its block of {count}")
            self._entries.append(np.array([rows + first, variables], dtype=np.int64))
            self._coefficients.append(coefficients.astype(np.float64))
        self.row_lower = _extend(self.row_lower, lower, count)
        self.row_upper = _extend(self.row_upper, upper, count)
        return np.arange(first, first + count)

    def matrix(self) -> sparse.csc_array:
        """Return the (rows, variables) matrix, in which repeated entries are summed."""
        rows, variables = np.concatenate(self._entries, axis=1)
        shape = (len(self.row_lower), len(self.cost))
        matrix = sparse.csc_array((np.concatenate(self._coefficients), (rows, variables)), shape)
        matrix.eliminate_zeros()
        return matrix


def _extend(values: Floats, more: ArrayLike, count: int) -> Floats:
    return np.concatenate([values, np.broadcast_to(np.asarray(more, dtype=np.float64), count)])
