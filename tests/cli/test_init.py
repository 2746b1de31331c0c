import re

import pytest

from flocklet import load_scenario
from flocklet.scenarios.builtin import BUILTIN


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("name", BUILTIN)
def test_the_file_loads_to_the_settings_of_its_scenario(cli, name):
    assert cli("init", name).status == 0
    assert load_scenario("scenario.toml").settings == load_scenario(name).settings


def test_the_file_keeps_the_keys_that_were_set(cli):
    changes = {"fleet.radius": 2.5, "faults.coordinator_down": [2, 4], "grid.origin": [-1e-7, 3]}
    assert cli("init", "mine.toml", *(f"--set={k}={v}" for k, v in changes.items())).status == 0
    assert load_scenario("mine.toml").settings == load_scenario("s3-2d", changes).settings


@pytest.mark.parametrize("name", ["walk.csv", 'Öster "malm" 🚶 #1.csv'])
def test_the_file_of_a_trace_loads_to_what_was_picked_from_another_folder(cli, tmp_path, name):
    (tmp_path / name).write_text("0 1 0 0\n25 1 50 50\n500 1 90 0\n")
    keys = {"trace.columns": "frame,id,x,y", "trace.fps": 25, "trace.unit": "m"}
    outcome = cli("init", name, "--out", "a b/c.toml", *(f"--set={k}={v}" for k, v in keys.items()))
    assert outcome.out.endswith("flocklet run 'a b/c.toml'\n")
    assert load_scenario("a b/c.toml").settings == load_scenario(name, keys).settings


def test_each_key_that_is_commented_out_is_a_real_one(cli, tmp_path):
    cli("init")
    text = (tmp_path / "scenario.toml").read_text()
    keys = set(re.findall(r"^# (\w+) = ", text, re.MULTILINE)) - {"path", "start_file"}
    assert len(keys) >= 5
    for key in keys:
        (tmp_path / "changed.toml").write_text(text.replace(f"# {key} = ", f"{key} = "))
        assert load_scenario("changed.toml").settings != load_scenario("scenario.toml").settings


@pytest.mark.parametrize(
    "arguments",
    ["mine.toml", "--out mine.toml", "--out mine.toml/below.toml", "s9", "--set fleet.count=0"],
)
def test_bad_input_writes_nothing(cli, tmp_path, arguments):
    (tmp_path / "mine.toml").write_text("mine")
    outcome = cli("init", *arguments.split())
    assert (outcome.status, outcome.err.count("\n")) == (2, 1)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
