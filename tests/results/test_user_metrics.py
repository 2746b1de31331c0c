import json
from pathlib import Path

import numpy as np
import pytest

import flocklet
from flocklet import InputError, RunError, check, compare, simulate

SOURCE = "def peak(run, *, times=1):\n    return run.cloudlets['load'].max() * times + {}\n"


def peak(run):
    return run.cloudlets["load"].max()


def spread(run):
    load = run.cloudlets["load"]
    return {"load p2.5 <b>$": load.quantile(0.025), "odd": None if run.summary["seed"] else True}


@pytest.fixture
def desk(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mine.py").write_text(SOURCE.format(0))
    return tmp_path


@pytest.mark.parametrize("metrics_only", [False, True])
def test_metrics_reach_the_summary_intervals_and_report(desk, metrics_only):
    results = compare(
        "s1-2d", "hover,pmcp", seeds=2, metrics=[peak, spread], metrics_only=metrics_only
    )
    expected = [peak(simulate("s1-2d", p, seed=s)) for s in (0, 1) for p in ("hover", "pmcp")]
    assert results.summary["peak"].tolist() == expected
    assert results.means().query("metric == 'odd'")["n"].tolist() == [1, 1]
    assert "peak" in set(results.differences()["metric"]) & set(results.ranking()["metric"])
    assert bool(list(desk.glob("results/*/runs/*/devices.parquet"))) != metrics_only
    assert "load p2.5 &lt;b&gt;$" in results.report().read_text()
    assert "comparison" in results.run(results.summary["run"][0]).figures()
    verdict = check(results)
    assert verdict.findings == ()
    assert "Not rechecked in 4 runs: the metric peak." in verdict.notes


def test_one_metric_cannot_change_what_the_next_one_sees():
    def vandal(run):
        run.cloudlets["load"] = 0
        run.settings["fleet"]["count"] = 0
        return 0

    run = simulate("s1-2d", metrics=[vandal, peak])
    assert (run.summary["peak"], run.settings["fleet"]["count"]) == (peak(run), 8)


def test_the_report_adds_a_metric_without_running_again_and_replaces_it_after_an_edit(desk, cli):
    before = compare("s1-2d", "hover,pmcp", out="out").summary
    tables = {path: path.stat().st_mtime_ns for path in desk.glob("out/runs/*/*.parquet")}
    peaks = np.array([peak(simulate("s1-2d", policy)) for policy in ("hover", "pmcp")])
    for added in (0, 1000):
        Path("mine.py").write_text(SOURCE.format(added))
        outcome = cli(
            "report", "out", "--metric", "mine.py:peak", "--metric", "mine.py:peak(times=2)"
        )
        assert outcome.status == 0, outcome.err
        summary = flocklet.open_results("out").summary
        assert summary[before.columns].equals(before)
        assert summary["peak"].tolist() == list(peaks + added)
        assert summary["peak(times=2)"].tolist() == list(2 * peaks + added)
        assert check("out").findings == ()
    assert {path: path.stat().st_mtime_ns for path in tables} == tables
    assert compare("s1-2d", "hover,pmcp", out="out").summary.equals(summary)


def test_a_metric_that_fails_on_one_run_changes_no_file(desk):
    results = compare("s1-2d", "hover,pmcp", out="out")
    before = {path: path.read_bytes() for path in desk.glob("out/**/*.*")}
    with pytest.raises(RunError, match=r"metric 'lambda', run s1-2d-pmcp.*test_user_metrics.py"):
        results.report(metrics=lambda run: 1 / (run.summary["policy"] == "hover"))
    assert {path: path.read_bytes() for path in desk.glob("out/**/*.*")} == before


def test_a_metric_that_the_runs_were_made_with_is_part_of_their_names(desk, cli):
    arguments = [
        "run",
        "s1-2d",
        "--policy=hover",
        "--no-report",
        "--json",
        "--metrics-only",
        "--out=out",
    ]
    assert "peak" in json.loads(cli(*arguments, "--metric=mine.py:peak").out)[0]
    assert cli("report", "out", "--metric=mine.py:peak").status == 0
    missing = cli("report", "out", "--metric=mine.py:peak(times=2)")
    assert (missing.status, "only the metrics were kept" in missing.err) == (2, True)
    Path("mine.py").write_text(SOURCE.format(1))
    assert "a metric whose code has changed" in cli(*arguments, "--metric=mine.py:peak").err
    assert "whose code has changed" in cli("report", "out", "--metric=mine.py:peak").err


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        ("high", "should be one finite number"),
        ([1, 2], "should be one finite number"),
        (np.inf, "should be one finite number"),
        ({"coverage": 1}, "the name 'coverage' is taken"),
        ({"latency_ms": 1}, "the name 'latency_ms' is taken"),
        ({"seed": 1}, "the name 'seed' is taken"),
        ({"=cmd": 1}, "cannot name a column"),
        ({3: 1}, "cannot name a column"),
    ],
)
def test_a_wrong_answer_is_explained(answer, words):
    with pytest.raises(RunError, match=words):
        simulate("s1-2d", "hover", metrics=lambda run: answer)


@pytest.mark.parametrize(
    ("metrics", "words"),
    [("peak", "is not a metric"), ([peak, peak], "Two metrics are called"), (lambda: 0, "the run")],
)
def test_what_is_no_metric_is_refused_before_any_run(metrics, words):
    with pytest.raises(InputError, match=words):
        simulate("s1-2d", metrics=metrics)
