"""The mixed-integer program of Wang et al., section 3.4."""

import math

import numpy as np

from flocklet.arrays import Floats, Ints
from flocklet.errors import InputError
from flocklet.solver.highs import Solution, solve
from flocklet.solver.program import Program
from flocklet.static_placement.deadline import Deadline
from flocklet.static_placement.problem import Answer
from flocklet.static_placement.servers.cover import anneal_cover
from flocklet.static_placement.servers.instance import Instance, Parameters, Plan, Scoring
from flocklet.static_placement.servers.scores import score_stations

MAX_PAIRS = 1_000_000
"""Stations × the size of a neighbourhood, which is the size of the program."""


def mip(instance: Instance, parameters: Parameters, deadline: Deadline, seed: int) -> Answer[Plan]:
    """Choose the K sites of least total score that have most stations in their neighbourhoods.

    Equations 8 to 10 as printed never limit the servers, so this follows the authors' code: K
    sites exactly, 90 % of stations among the N/K nearest of one, and then nearest assignment.
    N/K is rounded up, and a neighbourhood grows if no sites are found that cover enough.
    """
    count = len(instance.stations)
    size = fair_size = math.ceil(count / instance.k)
    needed = math.floor(parameters.coverage * count + 1e-9)
    if count * size > MAX_PAIRS:
        raise InputError(
            f"mip would pair each of {count:,} stations with its {size:,} nearest, and takes at "
            f"most {MAX_PAIRS:,} pairs. Raise k, or use the method balanced."
        )
    while True:
        scoring = Scoring(size, needed, parameters.distance_weight)
        scores, near = score_stations(instance, scoring)
        sites = anneal_cover(scores, near, instance.k, needed, deadline.share(0.4), seed)
        if sites is not None:
            break
        if deadline.passed() or count * size > 2 * MAX_PAIRS:
            note = "No sites were found that cover enough. Allow more time, or lower coverage."
            return Answer(None, notes=[note])
        size = min(math.ceil(1.05 * size), count)

    notes = ["The status, bound and gap of mip concern its total score, not delay or balance."]
    if size > fair_size:
        notes.append(
            f"No sites were found with {needed:,} stations among their {fair_size} nearest, "
            f"so a neighbourhood has {size} stations."
        )
    bound, proven = float(np.sort(scores)[: instance.k].sum()), False
    if parameters.node_limit and not deadline.passed():
        solution = _solve(scores, near, sites, needed, parameters.node_limit, deadline, seed)
        bound, proven = max(bound, solution.bound), solution.status == "optimal"
        if solution.values is not None and solution.objective < scores[sites].sum():
            sites = np.flatnonzero(solution.values[:count])
    if deadline.passed():
        notes.append("The time limit stopped the solver, so the result may not repeat.")
    plan = Plan(instance.stations.assign_to_nearest(sites), scoring)
    return Answer(plan, proven, bound, "score", notes)


def _solve(
    scores: Floats, near: Ints, sites: Ints, needed: int, nodes: int, deadline: Deadline, seed: int
) -> Solution:
    count, program = len(scores), Program()
    chosen = program.add_variables(count, cost=scores, integer=True)
    covered = program.add_variables(count)
    program.add_constraints(1, (0, chosen, 1), lower=len(sites), upper=len(sites))
    program.add_constraints(1, (0, covered, 1), lower=needed)
    program.add_constraints(
        count, (near, chosen[:, None], 1), (np.arange(count), covered, -1), lower=0
    )
    start = np.zeros(2 * count)
    start[chosen[sites]] = start[covered[near[sites]]] = 1
    return solve(program, time_limit=deadline.remaining(), seed=seed, start=start, node_limit=nodes)
