import json
import random

import pytest

from flocklet import read_trace
from flocklet.scenarios import trace_figure
from flocklet.scenarios.bare_trace import fit_to_trace
from flocklet.scenarios.keys import ScenarioSettings
from tests.mobility.traces import KTH, TABLE, crowd, frames, saved


@pytest.mark.parametrize(
    ("name", "keys", "expected"),
    [
        ("ostermalm_003_1.ns2.tr.gz", ["lifetime=span"], ("ns2", 100, 3.6)),
        ("twoStationaryNodes.tr", [], ("kth", 2, 0.6)),
        ("rwp_10.movements.gz", [], ("bonnmotion", 10, 0)),
        ("rwp_10.ns_movements", [], ("ns2", 10, 0)),
        ("scenario1.one", [], ("one", 1, 0)),
        ("scenario1.ns_movements", [], ("ns2", 1, 0)),
        ("sumo_fcd.xml.gz", [], ("sumo", 26, 0)),
        ("lyon_Topview_2E.txt.gz", ["trace.fps=30", "unit=m"], ("pedestrian", 218, 0)),
        ("ucy_students003.txt.gz", ["columns=[frame,id,x,y]", "fps=25"], ("table", 434, 0)),
    ],
)
def test_every_real_trace_reads(cli, shared, name, keys, expected):
    path = shared / "data/traces" / name
    facts = json.loads(cli("trace", "info", path, "--json", *(f"--set={k}" for k in keys)).out)
    assert (facts["format"], facts["devices"], facts["start"]) == expected


def test_info_gives_span_and_bounds(cli, tmp_path):
    path = saved(tmp_path, KTH)
    facts = json.loads(cli("trace", "info", path, "--json").out)
    assert (facts["end"], facts["min"], facts["max"]) == (8, [0, 0, 0], [8, 5, 4])
    assert "2, at most 2 at once\ntime     1 to 8 s" in cli("trace", "info", path).out


def test_convert_writes_the_multiples(cli, tmp_path):
    out = tmp_path / "out.csv"
    assert cli("trace", "convert", saved(tmp_path, KTH), out, "--every", 4).status == 0
    assert out.read_text().splitlines() == [
        "time,device,x,y,z",
        "4.0,7,4.0,0.0,2.0",
        "4.0,10,5.0,5.0,0.0",
        "8.0,7,8.0,0.0,4.0",
    ]


@pytest.mark.parametrize("seed", range(4))
def test_a_converted_trace_keeps_ids_demand_and_every_absence(cli, tmp_path, seed):
    draw = random.Random(seed)
    rows = [
        f"{tick / 10},{label},{draw.random()},{draw.random()},{draw.randrange(9)}"
        for label, share in {"=1+1": 0.9, "007": 0.5, "7": 0.1, '"a,b"': 0.04}.items()
        for tick in range(80)
        if draw.random() < share
    ]
    source, out = saved(tmp_path, "\n".join(["t,id,x,y,demand", *rows])), tmp_path / "out.csv"
    cli("trace", "convert", source, out, "--every", 0.1, "--set", "max_gap=0.1")
    window = {"start": 0, "slot_seconds": 0.1, "slots": 80}
    expected, found = crowd(source, max_gap=0.1, **window), crowd(out, **window)
    assert len(found.ids) == len(rows)
    assert (frames(found), found.labels) == (frames(expected), expected.labels)
    assert found.attributes["demand"].tolist() == expected.attributes["demand"].tolist()


def test_convert_can_be_repeated_but_replaces_nothing(cli, tmp_path):
    source, out = saved(tmp_path, TABLE), tmp_path / "out.csv"
    statuses = [cli("trace", "convert", source, out, "--every", s).status for s in (5, 5, 10)]
    assert statuses == [0, 0, 2]
    assert cli("trace", "convert", source, source, "--every", 5).status == 2
    assert source.read_text() == TABLE


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--every", 0], "--every 0"),
        (["--every", "nan"], "--every nan"),
        (["--every", 100], "runs from 1 s to 8 s"),
        (["--every", 1, "--set", "lifetme=span"], "Did you mean 'lifetime'"),
        (["--every", 1, "--set", "trace.slots=3"], "is for a run"),
        (["--every", 1, "--set", "fps=3"], "does not apply"),
    ],
)
def test_bad_input_gives_status_2_and_no_file(cli, tmp_path, options, message):
    outcome = cli("trace", "convert", saved(tmp_path, KTH), tmp_path / "out.csv", *options)
    assert (outcome.status, (tmp_path / "out.csv").exists()) == (2, False)
    assert message in outcome.err


def test_every_command_prints_the_notes_on_a_folder(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "cabs").mkdir()
    for cab in (1, 2):
        saved(
            tmp_path / "cabs", f"day,time,x,y\n1,08:00:00,0,{cab}\n2,08:00:20,9,0\n", f"{cab}.csv"
        )
    for arguments in (
        ["trace", "info", "cabs"],
        ["trace", "convert", "cabs/*.csv", "out.csv", "--every", 5],
        ["init", "cabs/*.csv"],
        ["run", "cabs", "--policy=pmcp", "--no-report"],
        ["run", "scenario.toml", "--policy=pmcp", "--no-report", "--out", "second"],
    ):
        outcome = cli(*arguments)
        assert outcome.status == 0, outcome.err
        assert (outcome.out + outcome.err).count("All times fall on one day") == 1, arguments
    assert cli("check", "second").status == 0


def test_the_plot_is_a_picture_and_leaves_the_json_alone(cli, tmp_path):
    path, out = saved(tmp_path, KTH), tmp_path / "out.png"
    assert json.loads(cli("trace", "info", path, "--json", "--plot", out).out)["devices"] == 2
    assert out.read_bytes().startswith(b"\x89PNG")
    for wrong in (path, path / "out.png"):
        assert cli("trace", "info", path, "--plot", wrong).status == 2
    assert path.read_text() == KTH


def test_the_plot_shows_a_wild_fix_as_read_but_not_in_the_fit(tmp_path):
    rows = [f"{t},{d},{1e6 if t == d == 3 else t},{d}" for d in range(4) for t in range(21)]
    trace = read_trace(saved(tmp_path, "\n".join(["t,id,x,y", *rows])))
    as_read, fitted, count = trace_figure.draw(trace, fit_to_trace(ScenarioSettings(), trace)).axes
    assert (as_read.dataLim.x1, fitted.dataLim.x1 < 25) == (1e6, True)
    assert count.lines[0].get_ydata().max() == 4
    assert count.patches[0].get_bbox().intervalx.tolist() == [0, 20]
