"""The integer program of section 5.3 of Bhatta's dissertation, on HiGHS.

It departs in three ways. A cloudlet's cell must be within a step of its cells in the slots before
and after, which needs no variable for each move. Devices with the same cell and demand share a
variable. A request is weighted by 1 ÷ the number present, as in the metric `coverage`.
"""

import math
from dataclasses import dataclass

import numpy as np

from flocklet.coordinator.omcp.instance import Instance
from flocklet.coordinator.omcp.lattice import Lattice
from flocklet.runtime.arrays import Bools, Floats, Ints
from flocklet.solver.highs import solve
from flocklet.solver.program import Program

TOLERANCE = 1e-4
"""Requests added to a solver's bound: a hundred times HiGHS's own tolerances."""

_ABSENT = -1
_LEAST_GAIN = 1e-9
_LARGEST_COEFFICIENT = 100_000


@dataclass(frozen=True)
class Candidate:
    """A solution of the program."""

    sites: Ints
    """(slots, cloudlets)"""
    chosen: Ints
    """(requests,) −1 for nobody."""

    def objective(self, instance: Instance) -> float:
        """Return the program's objective, in requests of mean weight."""
        return float(instance.weight[instance.slot] @ (self.chosen >= 0))


class Formulation:
    """The program with the cloudlets held to the (slots, cloudlets, sites) that are `allowed`."""

    def __init__(self, instance: Instance, lattice: Lattice, allowed: Bools) -> None:
        self._instance, self._lattice = instance, lattice
        self._program = Program()
        traits = np.column_stack([instance.slot, instance.site, instance.demand])
        kinds, self._kind, self._count = np.unique(
            traits, axis=0, return_inverse=True, return_counts=True
        )
        self._slot, self._home, self._demand = kinds.T
        self._stands = np.full(allowed.shape, _ABSENT)
        self._stands[allowed] = self._program.add_variables(int(allowed.sum()), integer=True)
        self._serves = np.full((len(kinds), len(instance.fleet)), _ABSENT)
        self._add_cells(allowed)
        for number in range(len(instance.fleet)):
            self._add_steps(number)
            self._add_service(number)
        self._program.add_constraints(len(kinds), _terms(self._serves, 1), upper=self._count)

    def solve(
        self, start: Candidate, seconds: float, node_limit: int | None = None
    ) -> tuple[Candidate, float]:
        """Return the best solution found from `start` on, and a bound on the worth of any."""
        values = np.zeros(len(self._program.cost))
        values[np.take_along_axis(self._stands, start.sites[..., None], axis=2)] = 1
        served = start.chosen >= 0
        np.add.at(values, self._serves[self._kind[served], start.chosen[served]], 1)
        found = solve(self._program, time_limit=seconds, start=values, node_limit=node_limit)
        bound, known = TOLERANCE - found.bound, float(self._program.cost @ values)
        if bound < -known:  # Only numerical trouble can put a bound below a known solution.
            return start, math.inf
        if found.values is None or found.objective > known - _LEAST_GAIN:
            return start, bound
        return self._read(found.values) or start, bound

    def _add_cells(self, allowed: Bools) -> None:
        """Each cloudlet stands in one cell, and each cell holds at most one."""
        by_cloudlet = self._stands.reshape(-1, allowed.shape[2])
        self._program.add_constraints(len(by_cloudlet), _terms(by_cloudlet, 1), lower=1, upper=1)
        contested = self._stands.transpose(0, 2, 1)[allowed.sum(axis=1) > 1]
        self._program.add_constraints(len(contested), _terms(contested, 1), upper=1)

    def _add_steps(self, number: int) -> None:
        """One direction would do, but both make the relaxation tighter."""
        stands = self._stands[:, number]
        for slot in range(1, len(stands)):
            working = self._instance.working[slot, number]
            steps = self._lattice.offsets(self._instance.fleet["max_step"][number] * working)
            for one, other in ((stands[slot], stands[slot - 1]), (stands[slot - 1], stands[slot])):
                sites = np.flatnonzero(one != _ABSENT)
                here, near = one[sites, None], other[sites[:, None] + steps]
                self._program.add_constraints(
                    len(sites), _terms(here, 1), _terms(near, -1), upper=0
                )

    def _add_service(self, number: int) -> None:
        """A cloudlet serves only what is in range, and within its capacity."""
        instance, program, cloudlet = self._instance, self._program, self._instance.fleet[number]
        sites = self._home[:, None] + self._lattice.offsets(cloudlet["radius"])
        near = self._stands[self._slot[:, None], number, sites]
        able = instance.working[self._slot, number] & (near != _ABSENT).any(axis=1)
        able &= self._demand <= cloudlet["capacity"]
        slot, count, near = self._slot[able], self._count[able], near[able]
        weight = instance.weight[slot]
        serves = program.add_variables(len(slot), cost=-weight, upper=count, integer=True)
        self._serves[able, number] = serves
        rows, columns, _ = _terms(near, 1)
        program.add_constraints(
            len(slot), _terms(serves[:, None], 1), (rows, columns, -count[rows]), upper=0
        )
        # Rounding down keeps the numbers small and the bound valid; `_read` checks the true loads.
        unit = -(-int(cloudlet["capacity"]) // _LARGEST_COEFFICIENT)
        load = (slot, serves, self._demand[able] // unit)
        program.add_constraints(len(self._stands), load, upper=cloudlet["capacity"] // unit)

    def _read(self, values: Floats) -> Candidate | None:
        """Return the solution, unless it overloads a cloudlet in exact arithmetic."""
        values = np.append(values, 0).astype(np.int64)  # The last is read for absent variables.
        taken = values[self._serves]
        loads = np.zeros(self._stands.shape[:2], np.int64)
        np.add.at(loads, self._slot, taken * self._demand[:, None])
        if (loads > self._instance.fleet["capacity"]).any():
            return None
        numbers = np.tile([*range(taken.shape[1]), -1], len(taken))
        times = np.column_stack([taken, self._count - taken.sum(axis=1)])
        chosen = np.empty(len(self._kind), np.int64)
        chosen[self._kind.argsort(kind="stable")] = np.repeat(numbers, times.ravel())
        return Candidate(values[self._stands].argmax(axis=2), chosen)


def _terms(variables: Ints, coefficient: int) -> tuple[Ints, Ints, int]:
    """Return the term that gives each row of a table its variables, apart from absent ones."""
    rows, columns = np.nonzero(variables != _ABSENT)
    return rows, variables[rows, columns], coefficient
