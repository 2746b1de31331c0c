"""What the rules beyond nearest and sticky are for, and their parameters."""

from dataclasses import replace

import numpy as np
import pytest

from flocklet import InputError, check, compare, load_scenario, simulate
from flocklet.models.association.optimal import optimal
from flocklet.models.association.rules import RULES
from flocklet.solver import highs
from tests.models.scenes import scene, standing
from tests.reference import association as slow

SCARCE = {"fleet.capacity": [30, 50], "trace.slots": 6}


@pytest.mark.parametrize("seed", range(4))
def test_optimal_equals_brute_force(seed):
    worths = []

    def compared(links):
        chosen = optimal(links)
        worths.append((slow.worth(links, chosen), slow.best_worth(links)))
        return chosen

    keys = {
        "trace": {"devices": 7, "slots": 8},
        "fleet": {"count": 3, "capacity": [8, 14], "radius": 4},
        "demand.priority_share": 0.3 * (seed % 2),
    }
    ours, built_in = (
        simulate(load_scenario("s1-2d", {**keys, "swarm.association": rule}), "random", seed=seed)
        for rule in (compared, "optimal")
    )
    assert all(found == best for found, best in worths)
    assert ours.summary["unserved_full"] > 0
    assert ours.devices.equals(built_in.devices)


@pytest.mark.parametrize(
    ("rule", "values"),
    [("hysteresis", {"margin": 0.4}), ("fair", {"keep": 0.5}), ("fair", {"by_demand": False})],
)
def test_a_parameter_reaches_the_rule(rule, values):
    usual, ours, theirs = (
        simulate(load_scenario("s1-2d", {**SCARCE, "swarm.association": r, "association": v}))
        for r, v in ((rule, {}), (rule, values), (lambda x: slow.SLOW[rule](x, **values), {}))
    )
    assert ours.devices.equals(theirs.devices)
    assert not ours.devices.equals(usual.devices)


def test_fair_shares_one_cloudlet_evenly_whatever_the_numbers_and_demands(tmp_path):
    table = standing([(5, 5)] * 6, 60, demand=[2, 2, 2, 4, 4, 4])

    def shares(rule):
        keys = {"fleet.capacity": 8, "swarm.association": rule}
        return (
            simulate(scene(table, tmp_path, [(5, 5)], **keys), "hover").by_device()["slots_served"]
            / 60
        )

    assert shares("nearest").tolist() == [1, 1, 1, 0, 0, 0]
    assert np.ptp(shares("fair")) < 0.15


@pytest.mark.parametrize("rule", RULES)
def test_check_passes_and_says_what_it_did_not_test(tmp_path, rule):
    keys = {**SCARCE, "trace.devices": 40, "fleet.count": 3, "faults.cloudlet_failure": 0.2}
    scenario = load_scenario("s1-3d", {**keys, "swarm.association": rule})
    verdict = check(compare(scenario, "marginal-steady,lookahead-steady", out=tmp_path))
    assert verdict.findings == ()
    assert (f"chose under {rule}" in " ".join(verdict.notes)) == (rule not in ("nearest", "sticky"))


@pytest.mark.xdist_group("ray")
@pytest.mark.parametrize("policy", ["marginal-steady", "lookahead-steady"])
def test_the_engines_agree(ray_running, policy):
    scenario = load_scenario("s1-3d", {**SCARCE, "swarm.association": "fair"})
    local, on_ray = simulate(scenario, policy), simulate(scenario, policy, engine="ray", actors=2)
    assert local.devices.equals(on_ray.devices)
    assert local.cloudlets.equals(on_ray.cloudlets)


def test_optimal_says_when_it_has_no_proof(monkeypatch):
    scenario, solve = load_scenario("s1-2d", {"swarm.association": "optimal"}), highs.solve
    assert simulate(scenario).notes == []
    monkeypatch.setattr(highs, "solve", lambda *a, **k: replace(solve(*a, **k), status="feasible"))
    assert "In 10 slots, optimal kept the best" in simulate(scenario).notes[0]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"swarm.association": "hysteresis", "association.margin": -1}, "greater than or equal"),
        ({"swarm.association": "fair", "association.keep": 2}, "less than or equal to 1"),
        ({"swarm.association": "fair", "association.margin": 1}, "reaches no parameter"),
        ({"swarm.association": "least_loaded"}, "Did you mean 'least-loaded'"),
        ({"swarm.association": "optimal", "trace.devices": 3000}, "at most 2,000 devices"),
    ],
)
def test_bad_keys_are_refused(keys, words):
    with pytest.raises(InputError, match=words):
        simulate(load_scenario("s1-2d", keys))
