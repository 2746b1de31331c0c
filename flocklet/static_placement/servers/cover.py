"""A first solution of the paper's program, which the solver is slow to find by itself."""

import numpy as np

from flocklet.arrays import Floats, Ints
from flocklet.compiled import kernel
from flocklet.static_placement.deadline import Deadline
from flocklet.static_placement.stations.schedule import Schedule

ROUNDS = 400
TEMPERATURES = (0.5, 0.08)
"""The first and last temperature, in stations covered."""


def anneal_cover(
    scores: Floats, near: Ints, k: int, needed: int, deadline: Deadline, seed: int
) -> Ints | None:
    """Return `k` sites of low score that have `needed` stations `near` them, if any are found.

    The search trades stations covered against score, at a rate that falls while too few stations
    are covered and rises otherwise.
    """
    rng = np.random.default_rng(seed)
    count, size = near.shape
    order = np.argsort(scores, kind="stable")
    sites, best, least = order[:k].copy(), None, np.inf
    if len(np.unique(near[sites])) >= needed:
        return sites
    rate, trials = 1.0, min(10 * count, 1_000_000 // size)
    for temperature in Schedule(*TEMPERATURES, ROUNDS, deadline):
        draws = rng.integers(0, (k, 2 * size, count), (trials, 3))
        covered = _swap(scores * rate, near, sites, draws, rng.exponential(temperature, trials))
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
