"""``policy.NAME``, ``association.NAME`` and values in brackets."""

import functools
import json

import numpy as np
import pytest

import flocklet
from flocklet import InputError, central, compare, load_scenario, simulate, sweep
from flocklet.models.association.rules import nearest
from flocklet.simulation.policies import POLICIES, find_policy

FILE = "def east(view, *, by: float = 1.0):\n    return view.cell[0] + by, *view.cell[1:]\n"
CONSTANTS = [(name, key) for name in POLICIES for key in find_policy(name).parameters.defaults]


def east(view, *, by: float = 1.0):
    return np.add(view.cell, (by, 0, 0))


@central
def all_east(view, by=1):
    return [np.add(cloudlet.cell, (by, 0, 0)) for cloudlet in view.cloudlets]


def passing_on(function):
    @functools.wraps(function)
    def wrapper(*arguments, **keywords):
        return function(*arguments, **keywords)

    return wrapper


def shorter(links, *, longest: float = 9.0):
    chosen = nearest(links)
    chosen[links.device[(links.cloudlet == chosen[links.device]) & (links.distance > longest)]] = -1
    return chosen


def with_keys(policy, **values):
    return simulate(load_scenario("s1-2d", {"policy": values}), policy)


@pytest.mark.parametrize("policy", [east, all_east, passing_on(east)])
def test_a_key_reaches_the_keyword_and_its_default_changes_no_hash(policy):
    default, written, still = (
        simulate("s1-2d", policy),
        with_keys(policy, by=1),
        with_keys(policy, by=0),
    )
    assert default.summary["run"] == written.summary["run"] != still.summary["run"]
    assert default.summary["distance"] > still.summary["distance"] == 0
    assert (default.settings["policy"], still.settings["policy"]) == ({"by": 1}, {"by": 0})


@pytest.mark.parametrize(("name", "key"), CONSTANTS)
def test_each_constant_of_a_built_in_policy_has_an_effect_and_is_listed(name, key, cli):
    default = find_policy(name).parameters.defaults[key]
    value = {"rounds": 1, "width": 0.5, "lifetime": 0.5, "newcomer": 30.0}.get(
        key, 0.0 if default else 3.0
    )
    crowd = "subway-3d" if key == "newcomer" else "groups-cycling"
    scenario = load_scenario(crowd, {"fleet.start": "spread"})
    usual = simulate(scenario, name)
    by_key = simulate(load_scenario(scenario, {f"policy.{key}": value}), name)
    assert not by_key.cloudlets.equals(usual.cloudlets)
    assert by_key.cloudlets.equals(simulate(scenario, f"{name}({key}={value})").cloudlets)
    assert (usual.settings["policy"][key], by_key.settings["policy"][key]) == (default, value)
    assert f"{key} = {default:g}" in cli("list").out


def test_brackets_fix_a_value_for_one_entry(tmp_path, cli):
    (file := tmp_path / "mine.py").write_text(FILE)
    policies = f"{file}:east(by=0),{file}:east,{file}:east(by=2),hover"
    arguments = ["run", "s1-2d", "--no-report", "--json", "--out", tmp_path / "out"]
    rows = json.loads(cli(*arguments, "--policy", policies, "--set", "policy.by=2").out)
    assert [row["policy"] for row in rows][:3] == [
        "mine.py:east(by=0)",
        "mine.py:east",
        "mine.py:east(by=2)",
    ]
    assert 0 == rows[0]["distance"] < rows[1]["distance"] == rows[2]["distance"]
    assert rows[3]["run"] == simulate("s1-2d", "hover").summary["run"]
    assert flocklet.check(tmp_path / "out").findings == ()
    refused = cli(*arguments, "--policy", policies, "--set", "policy.by=3")
    assert (refused.status, "other parameters" in refused.err) == (2, True)


@pytest.mark.parametrize(
    ("policy", "keys", "words"),
    [
        ("dmcp,pmcp", {"policy.by": 1}, "policy.by reaches no parameter of 'dmcp', 'pmcp'. Remove"),
        ("marginal", {"policy.trst": 1}, "Did you mean 'trust'"),
        ("marginal", {"policy.trust": 2}, "policy.trust = 2: for 'marginal' it should be less"),
        ("marginal(width=0)", {}, "width = 0: for .* it should be greater"),
        ("marginal(trust=1)", {"policy.trust": 0}, "It is fixed in the brackets"),
        ("lookahead", {"policy.rounds": 1.5}, "should be a valid integer"),
        ("dmcp(theta=2)", {}, "has no parameter 'theta'. It has none"),
        (east, {"policy.by": "far"}, "policy.by = 'far': for 'east' it should be a valid number"),
        (east, {"policy.by": float("nan")}, "by = nan should be a finite number"),
        (lambda view, *, by: 0, {}, "needs a value for its parameter 'by'. Set policy.by"),
        ("dmcp", {"association.margin": 1}, "association.margin reaches no parameter of 'nearest'"),
    ],
)
def test_a_wrong_parameter_is_refused_before_any_run(tmp_path, policy, keys, words):
    with pytest.raises(InputError, match=words):
        compare(load_scenario("s1-2d", keys), policy, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.xdist_group("ray")
def test_what_lacks_a_varied_parameter_runs_once_and_is_compared_under_each_value(
    tmp_path, ray_running
):
    vary = {
        "policy.by": [0, 1, 2],
        "swarm.association": ["nearest", shorter],
        "association.longest": [1, 2],
    }
    study = {
        "study": {
            "scenarios": ["s1-2d", "s1-3d"],
            "policies": [east, "hover"],
            "seeds": 2,
            "vary": vary,
        }
    }
    results = sweep(study, out=tmp_path)
    summary = results.summary
    assert summary["policy"].value_counts().to_dict() == {"east": 4 * 3 * 3, "hover": 4 * 3}
    assert len(list(tmp_path.glob("runs/*"))) == len(summary)
    assert summary["policy.by"].isna().equals(summary["policy"] == "hover")
    assert summary["association.longest"].isna().equals(summary["swarm.association"] == "nearest")

    distance = results.differences("hover").query("metric == 'distance'")
    assert distance["n"].tolist() == [2] * 24
    assert ((distance["mean"] > 0) == (distance["policy.by"] > 0)).all()
    covered = results.ranking().query("metric == 'coverage' and policy == 'hover'")
    assert covered.groupby("swarm.association")["mean"].nunique().to_dict() == {
        "nearest": 1,
        "shorter": 2,
    }
    verdict, page = flocklet.check(results), results.report().read_text()
    assert (verdict.findings, verdict.runs) == ((), 48)
    assert "policy.by is no parameter of hover" in page
    assert "have not been done" not in page

    vary["policy.by"] = [2, 3]
    again = sweep(study, out=tmp_path).summary
    assert len(set(again["run"]) - set(summary["run"])) == 4 * 3
    assert flocklet.check(tmp_path).findings == ()
