import json
import re

import pandas as pd
import pytest

from flocklet import InputError, load_scenario
from flocklet.cli.main import main
from flocklet.results.checking import check
from flocklet.simulation.case import prepare
from flocklet.simulation.world import draw_world

QUICK = ("--no-report", "--set", "trace.slots=3")

FILES = {
    "walk.csv": "time,device,x,y\n0,a,0,0\n10,a,50,50\n20,a,90,0\n",
    "broken.csv": "time,device,x,y\n0,a,1,2\n10,a,oops,3\n",
    "broken.toml": "[trace]\ngenerator = streets\n",
    "misspelt.toml": '[trace]\ngenerator = "streets"\n[fleet]\ncont = 3\n',
    "lost.toml": '[trace]\npath = "gone.csv"\n',
    "empty.toml": "",
    "syntax.py": "x = 1\ndef f(view:\n",
    "raises.py": "x = 1\nimport not_installed_anywhere\n",
    "mine.py": (
        "def two(view, speed): ...\n"
        "def chatty(view):\n    print('hello')\n    return view.cell\n"
        "def fragile(view):\n    return view.cell if view.slot < 2 else 1 / 0\n"
    ),
}


@pytest.fixture(autouse=True)
def desk(tmp_path, monkeypatch):
    """Work in a folder that holds the user's files."""
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    return tmp_path


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def test_a_first_run_prints_a_table_and_a_second_gets_its_own_folder(cli, desk):
    for name in ("s1-2d", "s1-2d-2"):
        outcome = cli("run", "s1-2d", *QUICK)
        assert outcome.status == 0
        assert re.search(r"coverage.*\ndmcp .*\npmcp .*\ndkmeans ", outcome.out, re.DOTALL)
        assert outcome.out.endswith(f"{name}\n")
    first, second = (pd.read_csv(path) for path in desk.glob("results/*/summary.csv"))
    pd.testing.assert_frame_equal(*(each.filter(regex="(?<!_ms)$") for each in (first, second)))


def test_json_is_alone_on_standard_output_even_if_a_policy_prints(cli):
    arguments = ("--policy", "hover, mine.py:chatty", "--seed", 4, "--seeds", 2, "--json")
    outcome = cli("run", "s1-2d", *QUICK, *arguments)
    labels = [(row["seed"], row["policy"]) for row in json.loads(outcome.out)]
    assert labels == [(seed, name) for seed in (4, 5) for name in ("hover", "mine.py:chatty")]
    assert "hello" in outcome.err


def test_json_is_alone_on_standard_output_even_if_compiled_code_prints(desk, capfd):
    (desk / "native.py").write_text(
        "import ctypes\n"
        "def solve(view):\n    ctypes.CDLL(None).puts(b'solving')\n    return view.cell\n"
    )
    with pytest.raises(SystemExit):
        main(["run", "s1-2d", "--policy", "native.py:solve", "--no-report", "--json"])
    out, err = capfd.readouterr()
    assert len(json.loads(out)) == 1
    assert "solving" in err


def test_a_policy_that_raises_ends_the_run_with_status_1_and_keeps_the_finished_runs(cli, desk):
    outcome = cli("run", "s1-2d", *QUICK, "--policy", "hover,mine.py:fragile", "--out", "out")
    assert outcome.status == 1
    assert "'mine.py:fragile', cloudlet 0, slot 2: ZeroDivisionError" in outcome.err
    assert pd.read_csv(desk / "out/summary.csv")["policy"].tolist() == ["hover"]


BAD_INPUT = {
    "gone.toml": "gone.toml: there is no such file",
    "lost.toml": "gone.csv: no such file",
    "s1-2": "Did you mean 's1-2d'?",
    ".": "broken.csv, line 3",
    "empty.toml": "empty: [trace] names no crowd",
    "broken.toml": "broken.toml, line 2",
    "broken.csv": "broken.csv, line 3: 'oops'",
    "misspelt.toml": "misspelt.toml: unknown key 'fleet.cont'. Did you mean 'count'?",
    "walk.csv --set trace.start=500": "nobody is present",
    "walk.csv --set grid.cell=50 --set fleet.count=5": "more cloudlets than the grid's 4 cells",
    "s1-2d --set count=3": "Did you mean 'fleet.count'?",
    "s1-2d --set fleet.count": "write KEY=VALUE",
    "s1-2d --set fleet.count=0": "fleet.count = 0",
    "s1-2d --set fleet.count=1000000000": "fleet.count = 1000000000 is over the limit",
    "s1-2d --set trace.devices=1000000000": "trace.devices = 1000000000 is over the limit",
    "s1-2d --set trace.slots=1000000000": "trace.slots = 1000000000",
    "s1-2d --set fleet.radius=1e9": "fleet.radius",
    "s1-2d --set fleet.radius=-1": "fleet.radius",
    "s1-2d --set fleet.capacity=[9,2]": "as in [2, 9]",
    "s1-2d --set grid.cell=1e-9": "Use larger cells",
    "s1-2d --set grid.cell=nan": "grid.cell",
    "s1-2d --set grid.origin=[1e300,0]": "grid.origin",
    "s1-2d --set radio.loss=30": "radio.loss = 30",
    "s1-2d --set swarm.rules=Safe": "'safe' or 'paper'",
    "s1-2d --set fleet.start=cgo": "Did you mean 'cog'?",
    "s1-2d --set fleet.start_file=gone.csv": "gone.csv: no such file",
    "s1-2d --set trace.generator=street": "Did you mean 'streets'?",
    "s1-2d --policy dmpc": "Did you mean 'dmcp'?",
    "s1-2d --policy ,": "No policy is named",
    "s1-2d --policy dmcp,dmcp": "named twice",
    "s1-2d --policy mine.py": "FILE.py:NAME",
    "s1-2d --policy gone.py:f": "gone.py: no such file",
    "s1-2d --policy syntax.py:f": "line 2",
    "s1-2d --policy raises.py:f": "(raises.py, line 2)",
    "s1-2d --policy mine.py:chaty": "Did you mean 'chatty'?",
    "s1-2d --policy dmcp,mine.py:two": "Give it one parameter",
    "s1-2d --seed -1": "--seed -1",
    "s1-2d --seeds 0": "--seeds 0",
    "s1-2d --engine locl": "Did you mean 'local'?",
    "s1-2d --actors 2": "--engine ray",
    "s1-2d --out walk.csv": "walk.csv: cannot make this folder",
    "s1-2d --out walk.csv/below": "cannot make this folder",
    "s1-2d --out .": "it holds other files",
    **{
        f"s1-2d --set grid.cell=0.2 --set fleet.count=50000 --set {key}=5000": f"s1-2d: {key}"
        for key in ("radio.range", "fleet.max_step")
    },
    "city --set trace.slots=1 --set fleet.count=26000 --set grid.cell=1 --set fleet.radius=9000": (
        "city: fleet.radius"
    ),
}


@pytest.mark.parametrize(("arguments", "words"), BAD_INPUT.items(), ids=BAD_INPUT)
def test_bad_input_gets_status_2_and_one_message_and_leaves_nothing(cli, desk, arguments, words):
    before = contents(desk)
    outcome = cli("run", *arguments.split())
    assert (outcome.status, outcome.out) == (2, "")
    picked, message = outcome.err.split("Error: ", 1)
    assert not picked or picked.startswith("Picked from the trace")
    assert words in message
    assert message.count("\n") == 1
    assert contents(desk) == before


def test_a_fleet_too_large_for_a_later_seeds_grid_is_refused_at_once(cli, desk):
    case = prepare(load_scenario("s1-2d", {"trace.slots": 3}), 0)
    sizes = [draw_world(case, seed).rules.grid.size for seed in range(10)]
    first = next(seed for seed in range(9) if sizes[seed] > sizes[seed + 1])
    arguments = ("--seed", first, "--seeds", 2, "--set", f"fleet.count={sizes[first]}")
    outcome = cli("run", "s1-2d", *QUICK, *arguments)
    assert outcome.status == 2
    assert f"with seed {first + 1}" in outcome.err
    assert not (desk / "results").exists()


def test_other_results_are_never_overwritten(cli, desk):
    assert cli("run", "s1-2d", *QUICK, "--policy", "hover", "--out", "out").status == 0
    before = contents(desk)
    for change in (["--policy", "dmcp"], ["--policy", "hover", "--set", "fleet.count=3"]):
        outcome = cli("run", "s1-2d", *QUICK, *change, "--out", "out")
        assert outcome.status == 2
        assert "Give --out a new folder" in outcome.err
    assert contents(desk) == before


ASKED_FOR = {
    "lyon_Topview_2E.txt.gz": ["trace.fps=30", "trace.unit=m"],
    "ucy_students003.txt.gz": ["trace.columns=frame,id,x,y", "trace.fps=25", "trace.unit=m"],
}
# pmcp follows only its own devices, so at a mass start it loses the field whatever its step.
JUDGED_BY = {"rotterdam_marathon_2018.csv.gz": "lookahead"}


def test_every_sample_trace_runs_bare_on_a_sensible_grid_and_fleet(cli, desk, shared):
    files = sorted((shared / "data/traces").iterdir())
    assert len(files) >= 9
    for file in files:
        settings = ASKED_FOR.get(file.name, [])
        if settings:
            with pytest.raises(InputError) as refusal:
                load_scenario(file)
            asked = set(re.findall(r"--set (\S+?)=", str(refusal.value)))
            assert asked == {setting.partition("=")[0] for setting in settings}
        arguments = [part for setting in settings for part in ("--set", setting)]
        policy = JUDGED_BY.get(file.name, "pmcp")
        outcome = cli(
            "run", file, *arguments, "--policy", policy, "--no-report", "--json", "--out", file.name
        )
        assert outcome.status == 0, outcome.err
        assert all(key in outcome.err for key in ("grid.cell", "fleet.count", "trace.slots"))
        assert json.loads(outcome.out)[0]["coverage"] > 0.6, file.name
        run = json.loads(next(desk.glob(f"{file.name}/runs/*/run.json")).read_text())
        cells = max(b - a + 1 for a, b in zip(run["grid"]["low"], run["grid"]["high"], strict=True))
        assert 5 <= cells <= 60, file.name
        assert 10 <= run["settings"]["trace"]["slots"] <= 100, file.name
        assert check(desk / file.name).findings == ()
