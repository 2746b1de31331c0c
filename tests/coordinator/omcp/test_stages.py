"""Each stage alone, since in a whole plan one can make up for a fault in another."""

import numpy as np
import pytest

from flocklet.coordinator.omcp import budget
from flocklet.coordinator.omcp.budget import Budget
from flocklet.coordinator.omcp.instance import flatten
from flocklet.coordinator.omcp.lagrangian import lagrangian_bound
from flocklet.coordinator.omcp.paths import reachable_sites
from flocklet.coordinator.omcp.program import Candidate, Formulation
from flocklet.coordinator.omcp.service import serve
from flocklet.coordinator.omcp.slot_bounds import covering_bounds
from flocklet.models.association.nearest import NO_PRIORITY, associate_within_radius
from flocklet.world.devices import carry_over
from flocklet.world.records import cells_of, placed
from flocklet.world.spatial_index import build_index
from tests.coordinator.omcp.futures import (
    AMPLE_SECONDS,
    CASES,
    best_coverage,
    freely,
    keeps_the_rules,
    tiny,
)

pytestmark = pytest.mark.xdist_group("omcp")


@pytest.mark.parametrize("case", CASES)
def test_the_program_alone_finds_the_optimum_and_no_bound_is_below_it(case):
    slack = []
    for seed in range(10, 15):
        future, ample = tiny(seed, **CASES[case]), Budget(AMPLE_SECONDS)
        instance, lattice = flatten(future)
        requests, reachable = len(instance.demand), reachable_sites(instance, lattice)
        optimum = best_coverage(future, freely)[0] * requests
        idle = Candidate(
            np.tile(lattice.sites(cells_of(future.fleet)), (3, 1)), np.full(requests, -1)
        )
        found, proved = Formulation(instance, lattice, reachable).solve(idle, AMPLE_SECONDS)
        assert keeps_the_rules(future, lattice.cells[found.sites])
        assert found.objective(instance) == pytest.approx(optimum)
        assert optimum <= proved < optimum + 1e-3
        most = covering_bounds(instance, lattice, reachable, np.zeros(3, int), ample)
        bounds = most @ instance.weight, lagrangian_bound(instance, lattice, most, ample)
        slack.append(min(bounds) - optimum)
    assert min(slack) > -1e-5
    assert np.mean(slack) < 1.5


@pytest.mark.parametrize("sticky", [False, True])
def test_the_search_associates_as_the_simulator_does(sticky):
    for seed in range(100):
        future = tiny(seed, (3, 2, 1 + seed % 2), faults=True, sticky=sticky, count=3)
        cells = future.rules.grid.cells_numbered(np.random.default_rng(seed).integers(6, size=9))
        cells, previous, expected = cells.reshape(3, 3, 3), future.devices[0][:0], []
        chosen = np.empty(0, np.int32)
        service = serve(flatten(future)[0], np.ascontiguousarray(cells))
        for slot, devices in enumerate(future.devices):
            fleet, index = placed(future.fleet, cells[slot]), build_index(devices)
            fleet["active"] = future.working[slot]
            carry_over(previous, chosen, devices, index)
            chosen, *_ = associate_within_radius(
                devices, index, fleet, build_index(fleet), sticky, NO_PRIORITY
            )
            previous, expected = devices, expected + chosen.tolist()
        assert service.chosen.tolist() == expected


@pytest.mark.parametrize(("seconds_a_round", "rounds"), [(0.5, 10), (1.9, 10), (5, 4)])
def test_rounds_are_the_same_on_a_slower_machine_until_time_runs_out(
    monkeypatch, seconds_a_round, rounds
):
    progress = []
    monkeypatch.setattr(budget, "clock", lambda: len(progress) * seconds_a_round)
    for fraction in Budget(80).part(0.25).rounds(nanoseconds=1e9, most=99):
        progress.append(fraction)
    assert len(progress) == rounds
    assert (progress == [done / 10 for done in range(rounds)]) == (rounds == 10)
