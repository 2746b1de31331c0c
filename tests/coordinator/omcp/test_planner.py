from dataclasses import replace

import numpy as np
import pytest

import flocklet
from flocklet.coordinator.omcp.planner import plan
from flocklet.simulation.policies import POLICIES
from flocklet.world.records import cells_of
from tests.coordinator.omcp.futures import (
    CASES,
    best_coverage,
    by_nearest,
    freely,
    in_range,
    keeps_the_rules,
    tiny,
)

pytestmark = pytest.mark.xdist_group("omcp")


def flown_coverage(future, cells):
    room = future.fleet["capacity"].tolist()
    return np.mean(
        [
            by_nearest(in_range(future, slot, cells[slot]), devices["demand"], room) / len(devices)
            for slot, devices in enumerate(future.devices)
            if len(devices)
        ]
    )


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("case", CASES)
def test_the_program_and_the_flight_equal_brute_force(case, seed):
    future = tiny(seed, **CASES[case])
    found, (optimum, _) = plan(future), best_coverage(future, freely)
    assert found.figures == pytest.approx({"bound": optimum, "planned_coverage": optimum, "gap": 0})
    assert "is proven optimal" in found.notes[0]
    assert keeps_the_rules(future, found.cells)
    distance = np.linalg.norm(np.diff(found.cells, axis=0), axis=2).sum()
    measured = flown_coverage(future, found.cells), distance
    assert measured == pytest.approx(best_coverage(future, by_nearest))


def test_with_no_time_the_fleet_hovers_and_the_bound_still_holds():
    future = replace(tiny(1), time_limit=1e-9)
    found = plan(future)
    bound, planned = found.figures["bound"], found.figures["planned_coverage"]
    assert (found.cells == cells_of(future.fleet)).all()
    assert planned == pytest.approx(flown_coverage(future, found.cells))
    assert bound >= best_coverage(future, freely)[0] > planned
    assert found.figures["gap"] == pytest.approx((bound - planned) / bound)
    assert "not proven optimal" in found.notes[0]


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"fleet.start": "spread", "swarm.association": "sticky", "faults.cloudlet_failure": 0.2},
        {"fleet.start": "cog", "trace.terrain": "hills", "fleet.capacity": [15, 30]},
    ],
)
def test_no_policy_under_the_safe_rules_exceeds_the_bound(changes):
    small = {"trace.devices": 24, "trace.slots": 4, "fleet.count": 3, "fleet.radius": 1}
    settings = {**small, "grid.cell": 15, "omcp.time_limit": 1, **changes}
    scenario = flocklet.load_scenario("s1-2d", settings)
    runs = {name: flocklet.simulate(scenario, name, metrics_only=True).summary for name in POLICIES}
    best = runs["omcp"]
    assert max(run["coverage"] for run in runs.values()) <= best["bound"] < 1
    assert best["coverage"] <= best["planned_coverage"] + 1e-12
    assert best["collisions"] == best["overspeed_moves"] == 0
