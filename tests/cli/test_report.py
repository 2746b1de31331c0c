"""``flocklet report``, and what ``run`` prints at its end."""

import json
import subprocess
import sys

import pytest

from flocklet import compare, open_results
from flocklet.cli.outcome import show_results
from tests.analysis.folders import HOSTILE, SMALL, skip_rendering, still_policy

RUN = ["run", "subway-2d", "--policy", "hover,pmcp", "--seeds", 2, "--out"]
FIGURES = "comparison differences coverage over-time cost slots-served interruptions swarm"


def test_it_builds_every_figure_from_the_stored_results_alone(cli, tmp_path):
    trace, folder = tmp_path / "walkers.csv", tmp_path / "results"
    rows = [f"{t},{d},{40 * d + t},{30 * (d % 3)}" for t in (0, 10, 20) for d in range(9)]
    trace.write_text("\n".join(["time,device,x,y", *rows]))
    tables = {"trace": {"path": trace, "slot_seconds": 10, "slots": 3}, "fleet": SMALL["fleet"]}
    compare(tables, ["pmcp", still_policy(HOSTILE)], seeds=2, out=folder)
    trace.unlink()

    outcome = cli("report", folder)
    assert (outcome.status, outcome.out) == (0, f"Report: {folder / 'report.html'}\n")
    for name in FIGURES.split():
        assert (folder / "figures" / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        assert (folder / "figures" / f"{name}.pdf").read_bytes().startswith(b"%PDF")
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert "walkers.csv" in page
    assert str(tmp_path) not in page
    assert "generated" not in page


def test_with_json_only_the_rows_go_to_standard_output(cli, tmp_path, monkeypatch):
    skip_rendering(monkeypatch)
    outcome = cli(*RUN, tmp_path, "--json", "--metrics-only")
    stored = open_results(tmp_path)
    assert json.loads(outcome.out) == [stored.run(name).summary for name in stored.summary["run"]]
    assert outcome.err.splitlines()[-1] == f"Report: {tmp_path / 'report.html'}"


def test_each_note_is_printed_once_after_the_table(cli, tmp_path, capsys):
    cli(*RUN, tmp_path, "--no-report", "--set", "swarm.association=random")
    names = open_results(tmp_path).summary["run"]
    for name, note in zip(names, ["[b]Late.", "[b]Late.", "[b]Late.", "Rare."], strict=True):
        path = tmp_path / "runs" / name / "run.json"
        path.write_text(json.dumps({**json.loads(path.read_text()), "notes": [note]}))
    show_results(open_results(tmp_path), report=False, as_json=False)
    lines = capsys.readouterr().out.splitlines()
    assert lines[0].split()[:2] == ["policy", "coverage"]
    assert lines[-4].startswith("Mean ±")
    assert lines[-3:] == ["Note: [b]Late.", f"Note: {names[3]}: Rare.", f"Results: {tmp_path}"]
    assert not (tmp_path / "report.html").exists()


def test_many_notes_on_one_policy_are_counted_and_those_on_the_scenario_printed(
    cli, tmp_path, capsys
):
    cli(*RUN, tmp_path, "--no-report")
    summary = open_results(tmp_path).summary
    first = summary["policy"][0]

    def shown(own_notes):
        for name, policy in zip(summary["run"], summary["policy"], strict=True):
            own = ["Shared.", *(f"Bound {each} of {name}." for each in range(own_notes))]
            notes, path = (
                ["Sparse.", *own * (policy == first)],
                tmp_path / "runs" / name / "run.json",
            )
            path.write_text(json.dumps({**json.loads(path.read_text()), "notes": notes}))
        show_results(open_results(tmp_path), report=False, as_json=False)
        return capsys.readouterr().out.splitlines()[-3:-1]

    assert shown(0) == ["Note: Sparse.", f"Note: 2 runs of {first}: Shared."]
    assert shown(5) == [
        "Note: Sparse.",
        "11 more notes are in the report and in the runs' run.json files.",
    ]


def test_the_table_needs_no_slow_import(cli, tmp_path):
    cli(*RUN, tmp_path, "--no-report")
    code = (
        "import sys, flocklet, flocklet.cli.outcome as outcome;"
        "outcome.show_results(flocklet.open_results(sys.argv[1]), False, False);"
        "sys.exit(bool({'matplotlib', 'scipy.stats', 'jinja2'} & set(sys.modules)))"
    )
    done = subprocess.run([sys.executable, "-c", code, tmp_path], capture_output=True, timeout=300)
    assert (done.returncode, done.stderr) == (0, b"")


@pytest.mark.parametrize("file", ["manifest.json", "summary.csv", "run.json", "slots.parquet"])
def test_a_missing_file_is_named_and_nothing_is_written(cli, tmp_path, monkeypatch, file):
    skip_rendering(monkeypatch)
    cli(*RUN, tmp_path, "--no-report")
    next(tmp_path.rglob(file)).unlink()
    outcome = cli("report", tmp_path)
    assert outcome.status == 2
    assert file in outcome.err
    assert not (tmp_path / "figures").exists()
