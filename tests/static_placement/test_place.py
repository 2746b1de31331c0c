import csv
import json
from dataclasses import replace

import numpy as np
import pytest

from flocklet.runtime.errors import RunError
from flocklet.static_placement.cloudlets.instance import Plan
from flocklet.static_placement.cloudlets.problem import PROBLEM
from flocklet.static_placement.problem import Answer, Method
from flocklet.static_placement.registry import PROBLEMS, load_problem
from flocklet.static_placement.result import bound_cells, status_text
from flocklet.static_placement.solving import run_method


@pytest.fixture
def town(tmp_path):
    folder = tmp_path / "town"
    folder.mkdir()
    (folder / "devices.csv").write_text("id,x,y\n=1+1,0,0\n[b]$x^$,4,0\n")
    (folder / "points.csv").write_text("x,y\n0,0\n4,0\n")
    (folder / "cloudlets.csv").write_text("type,capacity,radius,cost\n$a^$,2,5,10\n")
    return folder


def rows(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def test_every_registered_problem_loads_under_its_name():
    for name in PROBLEMS:
        problem = load_problem(name)
        assert problem.name == name
        assert problem.default_method in problem.methods


def test_one_method_prints_and_stores_the_same_document(cli, town, tmp_path):
    outcome = cli("place", "cloudlets", town, "--json", "--out", tmp_path / "out")
    document = json.loads(outcome.out)
    assert (outcome.status, document["method"], document["status"]) == (0, "search", "optimal")
    assert document["objectives"] == {"cost": 10, "latency": 4, "coverage": 1}
    assert json.loads((tmp_path / "out/result.json").read_text()) == document
    assert rows(tmp_path / "out/placement.csv")[0]["y"] == "0.0"
    assert [row["device"] for row in rows(tmp_path / "out/assignment.csv")] == ["'=1+1", "[b]$x^$"]
    assert (tmp_path / "out/map.png").read_bytes().startswith(b"\x89PNG")


def test_several_methods_give_a_list_and_a_comparison(cli, town, tmp_path):
    out = tmp_path / "out"
    outcome = cli(
        "place", "cloudlets", town, "--method", "pareto,ocp-latency", "--json", "--out", out
    )
    assert [each["objectives"]["cost"] for each in json.loads(outcome.out)] == [10, 20]
    assert [row["latency"] for row in rows(out / "comparison.csv")] == ["4.0", "0.0"]
    assert [row["cost"] for row in rows(out / "pareto/front.csv")] == ["10.0", "20.0"]
    assert (out / "comparison.png").exists() and (out / "pareto/front.png").exists()


def test_an_infeasible_instance_exits_with_1_and_says_why(cli, town):
    (town / "points.csv").write_text("x,y\n-3,0\n")
    outcome = cli("place", "cloudlets", town)
    assert outcome.status == 1
    assert "infeasible" in outcome.out and "candidate point: [b]$x^$." in outcome.out


def test_the_generator_follows_the_seed(cli):
    def placement(seed):
        arguments = "--method", "acp", "--set", "devices=30", "--seed", seed, "--json"
        return json.loads(cli("place", "cloudlets", *arguments).out)["placement"]

    assert placement(1) == placement(1) != placement(2)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["cloudlet"], "Did you mean 'cloudlets'?"),
        (["cloudlets", "--method", "search,apc"], "Did you mean 'acp'?"),
        (["cloudlets", "--set", "round=true"], "unknown key 'round'"),
        (["cloudlets", "--time-limit", "nan"], "above 0"),
        (["cloudlets", "--seed", "-1"], "whole number from 0"),
        (["cloudlets", "nowhere"], "no such file or folder"),
        (["cloudlets", "town", "--set", "devices=9"], "has no effect"),
        (["cloudlets", "town/points.csv"], "Give a folder"),
        (["cloudlets", "--out", "town"], "is not an empty folder"),
        (["cloudlets", "--out", "town/points.csv/out"], "not a folder that can be written"),
    ],
)
def test_bad_input_exits_with_2(cli, town, monkeypatch, arguments, message):
    monkeypatch.chdir(town.parent)
    outcome = cli("place", *arguments)
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err
    assert len(list(town.iterdir())) == 3


def test_a_method_is_not_believed(town):
    instance = PROBLEM.read(town, PROBLEM.parameters())

    def claim(types, serving):
        answer = Answer(Plan(np.array(types), np.array(serving)), proven=True, bound=8)
        problem = replace(PROBLEM, methods={"liar": Method("", lambda *_: answer)})
        return run_method(problem, instance, PROBLEM.parameters(), "liar").result

    assert claim([0, -1], [0, 0]).gap == 0.25
    assert (claim([0, -1], [0, -1]).status, claim([0, -1], [0, -1]).gap) == ("partial", None)
    with pytest.raises(RunError, match="broke a constraint"):
        claim([0, -1], [0, 1])


@pytest.mark.parametrize(
    ("second_bound", "second_gap", "cells"),
    [
        (3.2, 0.25, ("latency >= 3.2 at this cost", "25.00%")),
        (None, None, ("none on latency", "-")),
    ],
)
def test_a_proof_of_one_objective_says_what_is_known_of_the_other(
    town, second_bound, second_gap, cells
):
    answer = Answer(Plan(np.array([0, -1]), np.array([0, 0])), True, second_bound=second_bound)
    problem = replace(PROBLEM, methods={"one": Method("", lambda *_: answer)})
    parameters = PROBLEM.parameters()
    result = run_method(problem, PROBLEM.read(town, parameters), parameters, "one").result
    assert (result.status, result.bounded, result.bound, result.gap) == ("optimal", "cost", 10, 0)
    assert (result.second_objective, result.second_bound) == ("latency", second_bound)
    assert result.second_gap == pytest.approx(second_gap)
    assert status_text(result) == "optimal (cost)"
    assert bound_cells(result) == [("cost >= 10", "0.00%"), cells]
