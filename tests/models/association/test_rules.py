"""The rules as functions of links: the built-in ones, and users'."""

import numpy as np
import pytest

import flocklet
from flocklet import InputError, RunError, load_scenario, simulate
from flocklet.models.association.rules import RULES
from tests.reference.association import SLOW
from tests.reference.bridge import simulated
from tests.reference.worlds import random_world, street

SCARCE = {"fleet.capacity": [30, 50], "faults.cloudlet_failure": 0.2, "fleet.radius": [2, 4]}


def patchy(links):
    return links.rng.random(len(links.device)) < 0.7


@pytest.mark.parametrize("links", [None, patchy])
@pytest.mark.parametrize("share", [None, 0.3])
@pytest.mark.parametrize("rule", SLOW)
def test_a_built_in_rule_equals_its_function_and_a_slow_one(rule, share, links):
    keys = {**SCARCE, "demand.priority_share": share, "swarm.links": links}
    rules = rule, RULES[rule].function, SLOW[rule]
    ours, *others = (
        simulate(load_scenario("s1-3d", {**keys, "swarm.association": each}), seed=2)
        for each in rules
    )
    assert 0.1 < ours.summary["coverage"] < 0.8
    assert all(ours.devices.equals(run.devices) for run in others)
    assert all(ours.cloudlets.equals(run.cloudlets) for run in others)


def test_the_links_are_every_pair_within_a_radius_in_order_with_last_slots_cloudlet():
    seen = []

    def spy(links):
        seen.append(links)
        return RULES["nearest"].function(links)

    run = simulate(load_scenario("s1-3d", {**SCARCE, "swarm.association": spy}), "pmcp")
    grid, before = run._description["grid"], {}
    assert [links.slot for links in seen] == list(range(10))
    for links in seen:
        devices, fleet = (
            table[table["slot"] == links.slot] for table in (run.devices, run.cloudlets)
        )
        here, there = (table[["cx", "cy", "cz"]].to_numpy() for table in (devices, fleet))
        gaps = np.linalg.norm(here[:, None] - there, axis=2)
        rows, numbers = np.nonzero(
            (gaps <= fleet["radius"].to_numpy()) & fleet["active"].to_numpy()
        )
        assert (links.device.tolist(), links.cloudlet.tolist()) == (rows.tolist(), numbers.tolist())
        assert links.distance == pytest.approx(gaps[rows, numbers])
        assert (links.device_positions == devices[["x", "y", "z"]].to_numpy()).all()
        assert links.cloudlet_positions == pytest.approx(
            grid["origin"] + (there + 0.5) * grid["cell"]
        )
        assert links.devices.served_by.tolist() == [
            before.get(each, -1) for each in devices["device"]
        ]
        assert links.memory is seen[0].memory
        before = dict(zip(devices["device"], devices["cloudlet"], strict=True))


def test_nothing_that_a_rule_does_to_its_links_reaches_the_world():
    def vandal(links):
        chosen = RULES["nearest"].function(links)
        for array in (*vars(links).values(), *vars(links.devices).values()):
            if isinstance(array, np.ndarray):
                array[...] = 0
        return chosen

    plain, other = (
        simulate(load_scenario("s1-2d", keys)) for keys in ({}, {"swarm.association": vandal})
    )
    assert plain.devices.equals(other.devices)


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        ([0, 0, 0], r"gives device 2 to cloudlet 0, which is not a pair .* \[1\] and -1"),
        ([0, 0, 1], "device 1 does not fit: .* cloudlet 0 a load of 120, and its capacity is 100"),
        ([0, -1, 7], "gives device 2 to cloudlet 7"),
        ([0, -2, 1], "gives device 1 to cloudlet -2"),
        ([0.5, -1, 1], "gives device 0 to cloudlet 0.5"),
        ([0, -1], r"for each of the 3 devices, and not an array of shape \(2,\)"),
        (None, "for each of the 3 devices"),
        ([True, False, True], "type bool"),
    ],
)
def test_a_wrong_answer_ends_the_run_and_names_the_device(answer, words):
    keys = {"fleet.count": 2, "swarm.association": lambda links: answer}
    with pytest.raises(RunError, match=f"swarm.association 'lambda', slot 0: .*{words}"):
        simulated(street([[(0, 60), (1, 60), (19, 1)]], **keys), "hover", [(0, 0, 0), (19, 0, 0)])


def test_slots_with_no_devices_or_no_pairs_are_no_trouble():
    keys = {
        "swarm.association": SLOW["fair"],
        "swarm.links": patchy,
    }
    counts = [
        n
        for seed in range(12)
        for n in simulated(random_world(seed, **keys), "dmcp")[2].slots["present"]
    ]
    assert 0 in counts


def test_an_error_names_the_users_line_and_a_bad_key_gets_advice(tmp_path):
    (tmp_path / "mine.py").write_text("def rule(links):\n    return 1 / 0\ndef two(a, b): ...\n")
    (tmp_path / "s.toml").write_text(
        '[trace]\ngenerator = "streets"\n[swarm]\nassociation = "mine.py:rule"'
    )
    with pytest.raises(RunError, match=r"'mine.py:rule', slot 0: Zero.*mine.py, line 2\)"):
        simulate(tmp_path / "s.toml")
    for value, words in {
        "stiky": "Did you mean 'sticky'",
        3: "should be a built-in rule or FILE.py:FUNCTION",
        f"{tmp_path}/mine.py:rul": "no function 'rul'. Did you mean 'rule'",
        f"{tmp_path}/mine.py:two": "Give it one parameter, the links",
        f"{tmp_path}/none.py:rule": "none.py",
    }.items():
        with pytest.raises(InputError, match=words):
            simulate(load_scenario("s1-2d", {"swarm.association": value}))


def test_a_function_called_nearest_is_known_as_the_users(tmp_path):
    def nearest(links):
        return np.full(len(links.devices), -1)

    scenario = load_scenario("s1-2d", {"swarm.association": nearest, "demand.priority_share": 0.5})
    results = flocklet.compare(scenario, "lookahead", out=tmp_path)
    verdict, notes = flocklet.check(results), results.run(results.summary["run"][0]).notes
    assert verdict.findings == ()
    assert "as the rule is your own" in verdict.notes[0]
    assert "Priority devices choose first only if 'nearest' sees to it" in notes[0]
    assert "lookahead plans as if devices associated by the rule nearest" in notes[1]
