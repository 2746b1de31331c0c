"""Every policy among random zones and depots, with priorities, tasks, losses and failures."""

from random import Random

import numpy as np
import pytest
import shapely

from flocklet import central, check, compare, load_scenario
from flocklet.simulation.case import prepare
from flocklet.simulation.policies import POLICIES
from flocklet.simulation.world import draw_world
from tests.agents.swarms import restless


@central
def scatter(view):
    return view.rng.integers(-5, 25, (len(view.cloudlets), 3))


def hazards(seed):
    random = Random(seed)
    corners = [(random.uniform(20, 180), random.uniform(20, 180)) for _ in range(4)]
    sides = [random.sample([random.uniform(1, 30), random.uniform(20, 70)], 2) for _ in corners]
    return {
        "trace": {"devices": 60, "slots": 70, "terrain": random.choice(["flat", "flat", "hills"])},
        "fleet": {
            "count": random.choice([3, 8, 14]),
            "max_step": random.choice([1, 1.5, [1, 3], [2, 3]]),
            "start": random.choice(["auto", "cog"]),
            "battery_joules": 75_000,
            "depots": random.choice([[[5, 5]], [[-20, 90], [120, 3]]]),
            "swap_seconds": random.choice([0, 25]),
            "stagger_swaps": random.random() < 0.5,
            "weight_newtons": 20,
        },
        "airspace.no_fly": [
            [x, y, x + w, y + h] for (x, y), (w, h) in zip(corners, sides, strict=True)
        ],
        "demand.priority_share": 0.2,
        "tasks.priority_deadline_s": 0.4,
        "swarm.association": random.choice(["nearest", "sticky"]),
        "radio.loss": random.choice([0, 0.3, 0.8]),
        "faults": {"cloudlet_failure": random.choice([0, 0.03]), "coordinator_down": [30, 45]},
        "omcp.time_limit": 0.1,
    }


def touched_zones(cloudlets, grid, boxes):
    places = (cloudlets[["cx", "cy"]].to_numpy() + 0.5) * grid.cell + grid.origin[:2]
    paths = places.reshape(cloudlets["slot"].nunique(), -1, 2).swapaxes(0, 1)
    zones = shapely.union_all([shapely.box(*box) for box in boxes])
    return shapely.intersects(shapely.linestrings(paths), zones).sum()


@pytest.mark.parametrize("policy", [*POLICIES, restless, scatter])
def test_no_zone_is_touched_nothing_collides_and_no_battery_runs_out(tmp_path, policy):
    swaps, first = 0, 3 * [*POLICIES, restless, scatter].index(policy)
    for seed in range(first, first + (1 if policy == "dbscan" else 3)):
        keys = hazards(seed)
        scenario = load_scenario("s1-2d", keys)
        results = compare(scenario, [policy], seed=seed, out=tmp_path / str(seed))
        run, world = (
            results.run(results.summary["run"][0]),
            draw_world(prepare(scenario, seed), seed),
        )
        fleet, (region, west, south) = run.cloudlets, world.rules.airspace
        assert touched_zones(fleet, world.rules.grid, keys["airspace.no_fly"]) == 0
        with_policy = ~fleet[["returning", "at_depot", "rejoining"]].any(axis=1)
        for group in (fleet["active"], with_policy):
            assert not fleet[group].duplicated(["slot", "cx", "cy", "cz"]).any()
        assert run.summary["overspeed_moves"] == 0
        depots = np.array(run._description["depots"])
        with_depot = region[depots[:, 0] - west, depots[:, 1] - south]
        can_return = np.isin(region[fleet["cx"] - west, fleet["cy"] - south], with_depot)
        assert (fleet["charge_joules"][can_return] > 0).all()
        assert check(results).findings == ()
        swaps += run.summary["swaps"]
    assert swaps > 0


@pytest.mark.parametrize("policy", ["dmcp", "dkmeans", "pmcp", "greedy", restless, scatter])
def test_zones_hold_under_the_papers_rules_too(tmp_path, policy):
    keys = {**hazards(100), "swarm.rules": "paper", "trace.slots": 30}
    scenario = load_scenario("s1-2d", keys)
    results = compare(scenario, [policy], out=tmp_path)
    fleet, grid = (
        results.run(results.summary["run"][0]).cloudlets,
        draw_world(prepare(scenario, 0), 0).rules.grid,
    )
    assert touched_zones(fleet, grid, keys["airspace.no_fly"]) == 0
    assert check(results).findings == ()


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("tasks.rate=0", "tasks.rate = 0: should be greater than"),
        ("tasks.rate=0.12", "Raise tasks.capacity_hz from 6e+07"),
        ("tasks.device_hz=5e8", "Raise tasks.device_hz from 5e+08"),
        ("tasks.deadline=1", "Did you mean 'deadline_s'?"),
        ("tasks.handover_s=-1", "tasks.handover_s = -1: should be greater than or equal to 0"),
        ("channel.environment=city", "channel.environment = 'city': should be 'suburban'"),
        ("channel.bandwidth_hz=nan", "channel.bandwidth_hz = nan"),
        (
            "demand.priority_share=10",
            "demand.priority_share = 10: should be less than or equal to 1",
        ),
        ("airspace.no_fly=[0,0,9,9]", "should be a list of [x0, y0, x1, y1] in metres"),
        ("airspace.no_fly=[[9,0,0,9]]", "should have x0 < x1 and y0 < y1"),
        (
            "airspace.no_fly=[[20,-99,999,999],[-99,20,999,999]]",
            "fleet.depots has [380.0, 380.0] in a",
        ),
        (
            "airspace.no_fly=[[11,-9,379,999],[-9,11,11,999],[379,-9,999,379]]",
            "airspace.no_fly leave",
        ),
        ("airspace.no_fly_file=none.geojson", "none.geojson"),
        ("fleet.depots=[1,2]", "fleet.depots = [1, 2]: should be a list of [x, y] in metres"),
        ("fleet.depots=[[5e5,6e6]]", "Check that fleet.depots is in the trace's metres"),
        ("fleet.swap_seconds=-5", "fleet.swap_seconds = -5: should be greater than or equal to 0"),
    ],
)
def test_a_bad_value_gets_status_2_and_no_folder(cli, tmp_path, setting, words):
    outcome = cli(
        "run", "two-hours", "--set=trace.slots=2", "--set", setting, "--out", tmp_path / "o"
    )
    assert outcome.status == 2
    assert words in " ".join(outcome.err.split())
    assert not (tmp_path / "o").exists()
