"""The Python interface takes what a newcomer would pass, or raises `InputError`."""

import dataclasses
import json
import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import flocklet
from flocklet import InputError
from flocklet.engines.selection import check_engine
from flocklet.experiments.experiment import find_policies
from flocklet.experiments.studies.study import read_study

TWO = np.int64(2)
WALK = pd.DataFrame({"time": [0, 60], "device": "a", "x": [0, 80], "y": [0, 30]})
PLACES = pd.DataFrame({"x": [0, 10.1, 500, 510], "y": 0.0}, pd.Index(list("abcd"), name="id"))
FRAMES = {
    "servers": PLACES.assign(workload=[1, 2, 3, 4]),
    "cloudlets": {
        "devices": PLACES.assign(demand=1),
        "points": PLACES,
        "cloudlets": pd.DataFrame({"id": [1, "big"], "capacity": 5, "radius": 50, "cost": 1}),
    },
    "location-services": {
        "nodes": PLACES.assign(requests=5),
        "links": pd.DataFrame({"source": list("abc"), "target": list("bcd"), "delay": 1}),
    },
}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return flocklet.compare("s1-2d", ["dmcp", "hover"], seeds=2, out=tmp_path_factory.mktemp("out"))


def test_numpy_integers_are_integers():
    check_engine("ray", TWO, "auto", TWO, 4)
    assert flocklet.read_trace(WALK, max_gap=50 * TWO).devices == 1
    assert flocklet.place("servers", FRAMES["servers"], settings={"k": TWO}).settings["k"] == 2


def test_numpy_integers_are_integers_in_lists_and_studies():
    assert read_study({"study": {"seeds": TWO, "first_seed": TWO}}).seeds == range(2, 4)
    assert flocklet.simulate("s1-2d", "hover", seed=np.uint8(255)).summary["seed"] == 255
    scenario = flocklet.load_scenario("s1-2d", {"grid.origin": [TWO, TWO]})
    assert scenario.settings["grid"]["origin"] == [2, 2]


def test_policies_may_be_text_with_commas(tmp_path):
    for name in ("a.py", "a,b.py"):
        (tmp_path / name).write_text("def stay(view): return view.cell")
    found = flocklet.compare("s1-2d", f"{tmp_path}/a.py:stay, hover", out=tmp_path / "out")
    assert found.summary["policy"].tolist() == ["a.py:stay", "hover"]
    assert [policy.name for policy in find_policies(f"{tmp_path}/a,b.py:stay")] == ["a,b.py:stay"]


def test_results_stand_for_their_folder(results):
    assert flocklet.check(results).runs == len(flocklet.open_results(results).summary) == 4


@pytest.mark.parametrize("problem", FRAMES)
def test_dataframes_give_what_their_files_give(problem, tmp_path):
    source = FRAMES[problem]
    for name, frame in (source if isinstance(source, dict) else {"one": source}).items():
        frame.to_csv(tmp_path / f"{name}.csv", index=bool(frame.index.name))
    path = tmp_path if isinstance(source, dict) else tmp_path / "one.csv"
    ours, files = (flocklet.place(problem, each) for each in (source, path))
    assert ours.placement
    assert (ours.objectives, ours.assignment) == (files.objectives, files.assignment)


WRONG = {
    "is not a policy": lambda: flocklet.compare("s1-2d", None),
    "several in `compare`": lambda: flocklet.simulate("s1-2d", "dmcp,pmcp"),
    "--timeout": lambda: flocklet.simulate("s1-2d", timeout=None),
    "out: a int is not a path": lambda: flocklet.sweep({}, out=5),
    "check: a DataFrame is not a path": lambda: flocklet.check(WALK),
    "give a dictionary": lambda: flocklet.load_scenario("s1-2d", ["fleet.count=3"]),
    "time limit": lambda: flocklet.place("servers", time_limit="10"),
    "one method": lambda: flocklet.place("servers", method=["mip", "random"]),
    "DataFrames devices, points, cloudlets": lambda: flocklet.place("cloudlets", PLACES),
    "^the DataFrame of stations, row 1": lambda: flocklet.place("servers", PLACES.assign(load=-1)),
}


@pytest.mark.parametrize("message", WRONG)
def test_a_wrong_argument_is_an_input_error(message):
    with pytest.raises(InputError, match=message):
        WRONG[message]()


def test_a_notebook_shows_tables(results):
    run = results.run(results.summary["run"][0])
    assert f"{run.summary['coverage']:.3f}"[:4] in run._repr_html_()
    assert all(text in results._repr_html_() for text in ("<td>hover</td>", "coverage", "±"))


def test_results_and_runs_give_their_figures_and_write_nothing(results):
    figures = results.figures()
    assert {"comparison", "differences", "coverage", "swarm"} <= figures.keys()
    assert not (results.folder / "figures").exists()
    run = flocklet.simulate("s1-2d", metrics_only=True)
    drawn = [list(line.get_ydata()) for line in run.figures()["coverage"].axes[0].lines]
    assert run.slots["coverage"].tolist() in drawn


def test_a_placement_shows_itself_and_stays_plain_data():
    result = pickle.loads(pickle.dumps(flocklet.place("servers", method="random")))
    assert isinstance(result.figures()["map"], Figure)
    assert all(name in result._repr_html_() for name in ("<table", *result.objectives))
    assert json.loads(json.dumps(dataclasses.asdict(result)))["method"] == "random"
