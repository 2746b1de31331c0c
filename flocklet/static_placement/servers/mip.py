"""The mixed-integer program of Wang et al., section 3.4, and an annealed first solution."""

import math

import numpy as np

from flocklet.runtime.arrays import Floats, Ints
from flocklet.runtime.compiled import kernel
from flocklet.runtime.errors import InputError
from flocklet.solver.hard_limit import solve_in_time
from flocklet.solver.program import Program
from flocklet.static_placement.deadline import Deadline
from flocklet.static_placement.problem import Answer
from flocklet.static_placement.servers.instance import Instance, Parameters, Plan, Scoring
from flocklet.static_placement.servers.scores import score_stations
from flocklet.static_placement.stations.schedule import Schedule

MAX_PAIRS = 1_000_000
"""Stations × the size of a neighbourhood, which is the size of the program."""
ROUNDS = 400
TEMPERATURES = (0.5, 0.08)
"""The first and last temperature, in stations covered."""


def check_size(instance: Instance, _: Parameters) -> None:
    """Refuse a program that is too large."""
    count = len(instance.stations)
    if count * (size := math.ceil(count / instance.k)) > MAX_PAIRS:
        raise InputError(
            f"mip would pair each of {count:,} stations with its {size:,} nearest, and takes at "
            f"most {MAX_PAIRS:,} pairs. Raise k, or use the method balanced."
        )


def mip(instance: Instance, parameters: Parameters, deadline: Deadline, seed: int) -> Answer[Plan]:
    """Choose the K sites of least total score that have most stations in their neighbourhoods.

    Equations 8 to 10 as printed never limit the servers, so this follows the authors' code: K
    sites exactly, 90 % of stations among the N/K nearest of one, and then nearest assignment.
    N/K is rounded up, and a neighbourhood grows if no sites are found that cover enough.
    """
    count = len(instance.stations)
    size = fair_size = math.ceil(count / instance.k)
    needed = math.floor(parameters.coverage * count + 1e-9)
    while True:
        scoring = Scoring(size, needed, parameters.distance_weight)
        scores, near = score_stations(instance, scoring)
        sites = anneal_cover(instance, scores, near, needed, deadline.share(0.4), seed)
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
    bound, proven = float(scores[_least_scored(instance, scores)].sum()), False
    if parameters.node_limit and not deadline.passed():
        program, start = _program(instance, scores, near, sites, needed)
        solution = solve_in_time(
            program,
            seed=seed,
            start=start,
            time_limit=deadline.remaining(),
            node_limit=parameters.node_limit,
        )
        bound, proven = max(bound, solution.bound), solution.status == "optimal"
        if solution.values is not None and solution.objective < scores[sites].sum():
            sites = np.flatnonzero(solution.values[:count])
    if deadline.passed():
        notes.append("The time limit stopped the solver, so the result may not repeat.")
    plan = Plan(instance.stations.assign_to_nearest(sites), scoring)
    return Answer(plan, proven, bound, "score", notes)


def _least_scored(instance: Instance, scores: Floats) -> Ints:
    free = instance.stations.free
    return instance.with_open(free[np.argsort(scores[free], kind="stable")])


def _program(
    instance: Instance, scores: Floats, near: Ints, sites: Ints, needed: int
) -> tuple[Program, Floats]:
    """Return the program, and the values of its variables for `sites`."""
    count, program = len(scores), Program()
    opened, allowed = instance.stations.fixed.is_open(count), instance.stations.allowed
    chosen = program.add_variables(count, cost=scores, lower=opened, upper=allowed, integer=True)
    covered = program.add_variables(count)
    program.add_constraints(1, (0, chosen, 1), lower=len(sites), upper=len(sites))
    program.add_constraints(1, (0, covered, 1), lower=needed)
    program.add_constraints(
        count, (near, chosen[:, None], 1), (np.arange(count), covered, -1), lower=0
    )
    start = np.zeros(2 * count)
    start[chosen[sites]] = start[covered[near[sites]]] = 1
    return program, start


def anneal_cover(
    instance: Instance, scores: Floats, near: Ints, needed: int, deadline: Deadline, seed: int
) -> Ints | None:
    """Return `k` sites of low score that have `needed` stations `near` them, if any are found.

    The search trades stations covered against score, at a rate that falls while too few stations
    are covered and rises otherwise.
    """
    rng = np.random.default_rng(seed)
    count, size = near.shape
    sites, best, least = _least_scored(instance, scores), None, np.inf
    if len(np.unique(near[sites])) >= needed:
        return sites
    if not instance.to_choose:
        return None
    # The open sites come first and are never drawn, and no swap can pay for a forbidden one.
    first, prices = (
        instance.k - instance.to_choose,
        np.where(instance.stations.allowed, scores, np.inf),
    )
    rate, trials = 1.0, min(10 * count, 1_000_000 // size)
    for temperature in Schedule(*TEMPERATURES, ROUNDS, deadline):
        draws = rng.integers((first, 0, 0), (instance.k, 2 * size, count), (trials, 3))
        covered = _swap(prices * rate, near, sites, draws, rng.exponential(temperature, trials))
        if covered >= needed and scores[sites].sum() < least:
            best, least = sites.copy(), scores[sites].sum()
        rate = max(rate * (1.1 if covered >= needed else 0.9), 0.1)
    return best


@kernel
def _recount(times: Ints, stations: Ints, step: int) -> int:
    """Add `step` to how often these stations are covered; return the change in those covered."""
    change = 0
    for station in stations:
        change -= times[station] > 0
        times[station] += step
        change += times[station] > 0
    return change


@kernel
def _swap(scores: Floats, near: Ints, sites: Ints, draws: Ints, slack: Floats) -> int:
    """Try to replace sites, half the time by a neighbour; return how many stations are covered."""
    times, chosen, covered = np.zeros(len(near), np.int64), np.zeros(len(near), np.bool_), 0
    for site in sites:
        chosen[site] = True
        covered += _recount(times, near[site], 1)
    for trial in range(len(draws)):
        slot, rank, anywhere = draws[trial, 0], draws[trial, 1], draws[trial, 2]
        old = sites[slot]
        new = near[old, rank] if rank < near.shape[1] else anywhere
        if chosen[new]:
            continue
        change = _recount(times, near[old], -1) + _recount(times, near[new], 1)
        if scores[new] - scores[old] - change <= slack[trial]:
            sites[slot], chosen[old], chosen[new] = new, False, True
            covered += change
        else:
            _recount(times, near[new], -1)
            _recount(times, near[old], 1)
    return covered
