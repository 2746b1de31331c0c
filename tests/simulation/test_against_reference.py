from dataclasses import replace

import pytest

from flocklet import load_scenario
from flocklet.simulation.case import prepare
from flocklet.simulation.world import draw_world
from tests.reference import metrics, policies, slots
from tests.reference.bridge import plain_cloudlets, setting_of, simulated
from tests.reference.worlds import random_start, random_world, street

POLICIES = ("dmcp", "dkmeans", "pmcp", "hover")


def assert_agreement(world, policy, start):
    """Compare every cell, association, load and metric. Return the summary."""
    history, loads, measured = simulated(world, policy, start)
    fleet = [
        replace(each, cell=placed.cell)
        for each, placed in zip(plain_cloudlets(world.fleet), history[0].cloudlets, strict=True)
    ]
    expected = slots.run(policy, fleet, setting_of(world))
    for number, (got, right) in enumerate(zip(history, expected, strict=True)):
        where = f"seed {world.rules.seed}, slot {number}"
        assert got.devices == right.devices, where
        assert got.cloudlets == right.cloudlets, where
        assert got.served == right.served, where
        assert loads[number] == metrics.loads(right), where
    table = metrics.slots_table(expected)
    summary = metrics.summary(expected, world.rules.keys.trace.slot_seconds)
    assert measured.slots == {name: pytest.approx(table[name], nan_ok=True) for name in table}
    untimed = {name: value for name, value in measured.metrics.items() if not name.endswith("_ms")}
    assert untimed == pytest.approx(summary, nan_ok=True)
    return summary


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("rules", ["safe", "paper"])
def test_random_runs_agree_with_the_reference(policy, rules):
    worlds = [random_world(seed, **{"swarm.rules": rules}) for seed in range(40)]
    summaries = [assert_agreement(world, policy, random_start(world)) for world in worlds]
    unsafe = rules == "paper" and policy != "hover"
    for name in ("collisions", "overspeed_moves"):
        assert any(summary[name] for summary in summaries) == unsafe


@pytest.fixture(scope="module")
def kth_small(shared):
    return prepare(load_scenario(shared / "scenarios/kth-small.toml"), 0)


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize(("rules", "association"), [("safe", "nearest"), ("paper", "sticky")])
def test_the_real_trace_agrees_with_the_reference(kth_small, policy, rules, association):
    swarm = kth_small.keys.swarm.model_copy(update={"rules": rules, "association": association})
    case = replace(kth_small, keys=kth_small.keys.model_copy(update={"swarm": swarm}))
    for seed in (0, 1):
        assert 0.3 < assert_agreement(draw_world(case, seed), policy, None)["coverage"] < 1


@pytest.mark.parametrize("policy", ["pmcp", "hover"])
def test_central_policies_and_hover_start_from_the_centres_of_gravity(kth_small, policy):
    world = draw_world(kth_small, 0)
    setting = setting_of(world)
    start = [cloudlet.cell for cloudlet in simulated(world, policy)[0][0].cloudlets]
    assert start == policies.centres_of_gravity(setting.devices[0], 8, setting.grid)


def track(policy, crowd, start, **settings):
    """The x of each cloudlet in each slot."""
    defaults = {"fleet.count": len(start), "fleet.radius": 4, "fleet.max_step": 3}
    world = street(crowd, **defaults | settings)
    history, _, _ = simulated(world, policy, [(x, 0, 0) for x in start])
    return [[cloudlet.cell[0] for cloudlet in slot.cloudlets] for slot in history]


@pytest.mark.parametrize(("policy", "x"), [("dmcp", 12), ("pmcp", 12), ("dkmeans", 10)])
def test_demand_weighs_in_all_but_dkmeans(policy, x):
    # (1 × −4 + 3 × 4) ÷ 4 = 2
    assert track(policy, [[(6, 1), (14, 3)]] * 2, [10]) == [[10], [x]]


@pytest.mark.parametrize("policy", ["dmcp", "dkmeans", "pmcp"])
@pytest.mark.parametrize("side", [-1, 1])
def test_a_tip_halfway_to_the_next_cell_stays_put(policy, side):
    assert track(policy, [[(10, 3), (10 + side, 3)]] * 2, [10]) == [[10], [10]]


@pytest.mark.parametrize(
    ("policy", "rules", "x"),
    [
        ("dmcp", "safe", 13),
        ("dmcp", "paper", 13),
        ("dkmeans", "safe", 13),
        ("dkmeans", "paper", 14),
    ],
)
def test_only_the_published_dkmeans_is_not_cut_to_the_step(policy, rules, x):
    assert track(policy, [[(14, 1)]] * 2, [10], **{"swarm.rules": rules})[1] == [x]


@pytest.mark.parametrize(("device", "loss", "x"), [(6, 0, 3), (7, 0, 0), (6, 1, 0)])
def test_dmcp_heeds_a_reported_device_up_to_theta_times_its_radius(device, loss, x):
    assert track("dmcp", [[(device, 1)]] * 2, [0, 8], **{"radio.loss": loss})[1][0] == x


@pytest.mark.parametrize(("device", "x"), [(8, 3), (9, 0)])
def test_pmcp_heeds_an_unserved_device_up_to_twice_its_radius(device, x):
    assert track("pmcp", [[(device, 1)]] * 2, [0])[1] == [x]


def test_pmcp_follows_its_own_devices_however_far_and_ignores_newcomers_and_others():
    crowd = [[(5, 1), (9, 1), None], [(19, 1), (4, 1), (0, 50)]]
    assert track("pmcp", crowd, [5, 9])[1] == [8, 6]


def test_the_fleet_hovers_while_the_coordinator_is_down_but_a_swarm_does_not():
    crowd, outage = [[(x, 1)] for x in range(5)], {"faults.coordinator_down": [2, 3]}
    assert track("pmcp", crowd, [0], **outage) == [[0], [1], [1], [1], [4]]
    assert track("dmcp", crowd, [0], **outage) == [[0], [1], [2], [3], [4]]
