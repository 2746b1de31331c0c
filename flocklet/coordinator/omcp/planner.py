"""OMCP from end to end: search for a plan, bound it, solve the program, and trim the flying."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from flocklet.coordinator.omcp.annealing import FLY_LESS, SERVE_MORE, anneal
from flocklet.coordinator.omcp.budget import Budget
from flocklet.coordinator.omcp.corridors import is_proven, widen
from flocklet.coordinator.omcp.instance import Instance, flatten
from flocklet.coordinator.omcp.lagrangian import lagrangian_bound
from flocklet.coordinator.omcp.lattice import Lattice
from flocklet.coordinator.omcp.paths import reachable_sites
from flocklet.coordinator.omcp.program import Candidate
from flocklet.coordinator.omcp.routing import route, straighten
from flocklet.coordinator.omcp.service import score_plan, serve
from flocklet.coordinator.omcp.size import check_size
from flocklet.coordinator.omcp.slot_bounds import covering_bounds
from flocklet.coordinator.plan import Future, Plan
from flocklet.runtime.arrays import Ints
from flocklet.world.records import cells_of

# Shares of the time limit. The program gets whatever the other stages leave.
_ROUTING, _ANNEALING = 0.1, 0.4
_COVERING, _PRICING = 0.08, 0.12
_STRAIGHTENING, _TRIMMING = 0.03, 0.15
_ROUNDING = 1e-6
"""Requests: more than the error of any sum of floats here."""


def plan(future: Future) -> Plan:
    """Return the plan that serves most when flown, with the program's value, bound and gap."""
    check_size(future.rules.grid, future.fleet, map(len, future.devices))
    budget = Budget(future.time_limit)
    instance, lattice = flatten(future)
    cells = route(instance, lattice, _hovering(instance), budget.part(_ROUTING))
    cells = anneal(instance, cells, SERVE_MORE, budget.part(_ANNEALING))

    solution, bound = _prove(instance, lattice, cells, budget.without(_STRAIGHTENING + _TRIMMING))
    cells = max(cells, lattice.cells[solution.sites], key=lambda one: score_plan(instance, one))
    cells = straighten(instance, lattice, cells, budget.part(_STRAIGHTENING))
    cells = anneal(instance, cells, FLY_LESS, budget.part(_TRIMMING))

    flown = float(serve(instance, cells).served @ instance.weight)
    made = _report(instance, cells, flown, max(solution.objective(instance), flown), bound)
    if not future.ignored:
        return made
    note = (
        f"OMCP's plan and bound ignore the {' and the '.join(future.ignored)}. The fleet follows "
        "the plan as closely as those allow, so its coverage is no optimum and the bound is loose."
    )
    return replace(made, notes=(*made.notes, note))


def _hovering(instance: Instance) -> Ints:
    return np.tile(cells_of(instance.fleet), (len(instance.weight), 1, 1))


def _prove(
    instance: Instance, lattice: Lattice, cells: Ints, budget: Budget
) -> tuple[Candidate, float]:
    """Return the program's best solution from `cells` on, and the least of the bounds."""
    service, reachable = serve(instance, cells), reachable_sites(instance, lattice)
    start = Candidate(lattice.sites(cells), service.chosen)
    most = covering_bounds(instance, lattice, reachable, service.served, budget.part(_COVERING))
    bound = float(most @ instance.weight)
    if not is_proven(start.objective(instance), bound):
        bound = min(bound, lagrangian_bound(instance, lattice, most, budget.part(_PRICING)))
    return widen(instance, lattice, reachable, start, _attainable(instance, bound), budget)


def _attainable(instance: Instance, bound: float) -> float:
    """Round a bound down to a worth that whole requests can add up to."""
    present = instance.present[instance.present > 0].tolist()
    grain = Fraction(sum(present), len(present) * math.lcm(*present))
    return float(Fraction(bound + _ROUNDING) // grain * grain)


def _report(instance: Instance, cells: Ints, flown: float, planned: float, bound: float) -> Plan:
    requests, bound = len(instance.demand), _attainable(instance, bound)
    proven = is_proven(planned, bound)
    figures = {
        # The metric sums in another order, and must not pass the bound by its last digit.
        "bound": min(bound / requests * (1 + 1e-12), 1.0),
        "planned_coverage": min(planned / requests, 1.0),
        "gap": 0.0 if proven else 1 - planned / bound,
    }
    verdict = "proven optimal" if proven else "not proven optimal within omcp.time_limit"
    start = "this start" if instance.start_is_fixed else "any start"
    notes = [
        f"OMCP's program reached a coverage of {figures['planned_coverage']:.4f}, which is "
        f"{verdict}. Its bound of {figures['bound']:.4f} holds for every policy under the safe "
        f"rules from {start}."
    ]
    if planned - flown > _ROUNDING:
        notes.append(
            "The program assigns devices freely, and the simulator's association serves fewer. "
            "The fleet flies the plan that did best under that association."
        )
    return Plan(cells, figures, tuple(notes))
