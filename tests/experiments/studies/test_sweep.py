import errno
import json
import os
from itertools import count
from pathlib import Path

import numpy as np
import pytest

import flocklet
from flocklet import InputError, RunError
from flocklet.results.layout import InMemory, OnDisk
from tests.engines.policies import gossip
from tests.experiments.studies.small import SCENARIO, finished, rows, tables, write_study

pytestmark = [pytest.mark.xdist_group("ray"), pytest.mark.usefixtures("ray_running")]


def test_a_sweep_stores_the_bytes_that_single_runs_store(tmp_path):
    study = write_study(tmp_path, 'policies = ["dmcp", "pmcp", "hover"]\nseeds = 8')
    results = flocklet.sweep(study, out=tmp_path / "out")
    (tmp_path / "alone.toml").write_text(SCENARIO)
    alone = flocklet.compare(
        tmp_path / "alone.toml", ["dmcp", "pmcp", "hover"], seeds=8, out=tmp_path / "alone"
    )
    assert tables(results.folder) == tables(alone.folder)
    assert results.summary["coverage"].equals(alone.summary["coverage"])


def test_each_run_has_the_crowd_and_the_values_of_its_own_row(tmp_path):
    table = 'policies = ["dmcp"]\nseeds = 2\n[study.vary]\nfleet.capacity = [9, [20, 30]]\n'
    study = write_study(tmp_path, table + "trace.slots = [2, 3, 4, 5, 6]")
    results = flocklet.sweep(study, out=tmp_path / "out", workers=1)
    assert len(results.summary) == 20
    for row in results.summary.to_dict("records"):
        run = results.run(row["run"])
        least, most = {"9": (9, 9), "[20, 30]": (20, 30)}[row["fleet.capacity"]]
        assert run.cloudlets["capacity"].between(least, most).all()
        assert len(run.slots) == row["trace.slots"]


def test_a_function_starts_each_run_with_its_first_state(tmp_path):
    calls = []

    def counting(view):
        calls.append(1)
        return view.toward(np.add(view.cell, [len(calls) % 7 - 3, 0, 0]))

    study = {"study": {"scenarios": ["s1-2d"], "policies": [counting, gossip], "seeds": 12}}
    results = flocklet.sweep(study, out=tmp_path / "out", metrics_only=True)
    for row in results.summary.query("policy == 'counting'").itertuples():
        calls.clear()
        alone = flocklet.simulate("s1-2d", counting, seed=row.seed)
        assert row.distance == alone.summary["distance"]
    assert not list(results.folder.rglob("devices.parquet"))


def test_workers_limits_the_runs_at_once_on_a_larger_ray(tmp_path):
    def alone(view):
        (tmp_path / "busy").mkdir()  # Raises if another run is in here too.
        sum(range(10_000))
        (tmp_path / "busy").rmdir()
        return view.cell

    study = {"study": {"scenarios": ["s1-2d"], "policies": [alone], "seeds": 10}}
    assert len(flocklet.sweep(study, out=tmp_path / "out", workers=1).summary) == 10


AT_HOME = """
import pathlib, places
assert str(pathlib.Path.home()) == places.HOME
def at_home(view): return view.cell
"""
FRAGILE = """
import os, time
def fragile(view):
    if (view.id, view.slot) == (0, 1) and view._rules.seed != {seed}:
        print("from a run that is well")
    if view._rules.seed == {seed} and not os.path.exists({mended!r}):
        {failure}
    return view.cell
"""


def fragile_study(folder, seed, failure, table):
    source = FRAGILE.format(seed=seed, mended=str(folder / "mended"), failure=failure)
    (folder / "mine.py").write_text(source)
    return write_study(folder, table)


def printed(out):
    return {file.stem: file.read_text("utf-8") for file in out.glob("failures/*")}


def test_a_run_that_raises_is_recorded_and_tried_again_by_the_same_command(cli, tmp_path):
    table = 'policies = ["mine.py:fragile", "hover"]\nseeds = 3\nvary.fleet.count = [2]'
    failure = "print('é'); os.system('echo a child >&2'); raise KeyError('=x')"
    study, out = fragile_study(tmp_path, 1, failure, table), tmp_path / "out"
    outcome = cli("sweep", study, "--out", out, "--json", "--no-report")
    assert (outcome.status, len(json.loads(outcome.out))) == (1, 5)
    assert "1 of 6 runs failed" in outcome.err
    (failure,) = rows(out / "failures.csv")
    assert list(failure) == ["run", "scenario", "policy", "seed", "fleet.count", "error"]
    assert list(failure.values())[1:5] == ["study", "mine.py:fragile", "1", "2"]
    assert "slot 1: KeyError: '=x'" in failure["error"]
    assert printed(out) == {failure["run"]: "é\na child\n"}
    assert f"What they printed is in {out / 'failures'}." in outcome.err
    assert flocklet.check(out).findings == ()

    before = (out / "summary.csv").read_text().splitlines()
    (tmp_path / "mended").touch()
    assert cli("sweep", study, "--out", out, "--no-report").status == 0
    after = (out / "summary.csv").read_text().splitlines()
    assert after.pop(3).startswith(failure["run"])
    assert after == before
    assert not list(out.glob("failures*"))


def test_a_sweep_in_which_every_run_fails_says_so(cli, tmp_path):
    study = fragile_study(tmp_path, 0, "raise SystemExit(0)", 'policies = ["mine.py:fragile"]')
    outcome = cli("sweep", study, "--out", tmp_path / "out", "--json")
    assert (outcome.status, json.loads(outcome.out)) == (1, [])
    assert "1 of 1 runs failed" in outcome.err


def test_a_run_that_kills_its_worker_fails_alone(tmp_path):
    table = 'policies = ["mine.py:fragile"]\nseeds = 20'
    study = fragile_study(tmp_path, 4, "print('last words', end=''); os._exit(1)", table)
    with pytest.raises(RunError, match=r"1 of 20 runs failed.*seed4.*worker died 3 times"):
        flocklet.sweep(study, out=tmp_path / "out", workers=1)
    assert len(rows(tmp_path / "out/summary.csv")) == 19
    assert list(printed(tmp_path / "out").values()) == ["last words"]


def test_a_worker_that_is_told_to_stop_fails_no_run(tmp_path):
    once = f"open({str(tmp_path / 'mended')!r}, 'x').close(); os.kill(os.getpid(), 15)"
    study = fragile_study(tmp_path, 1, once, 'policies = ["mine.py:fragile"]\nseeds = 3')
    assert len(flocklet.sweep(study, out=tmp_path / "out").summary) == 3
    assert (tmp_path / "mended").exists()


@pytest.mark.parametrize(
    "loop",
    ["sum(range(10**11))", "for _ in range(10**5): print(10**4 * 'x'); time.sleep(0.001)"],
    ids=["holding the GIL", "printing"],
)
def test_a_run_past_the_timeout_fails_alone_and_shows_where_it_was(cli, tmp_path, loop):
    study = fragile_study(tmp_path, 7, loop, 'policies = ["mine.py:fragile"]\nseeds = 20')
    out = tmp_path / "out"
    outcome = cli("sweep", study, "--out", out, "--run-timeout", 5, "--no-report")
    assert (outcome.status, len(finished(out))) == (1, 19)
    (failure,) = rows(out / "failures.csv")
    assert (failure["seed"], failure["error"]) == (
        "7",
        "it was stopped after 5 s, the limit of --run-timeout.",
    )
    output = printed(out)[failure["run"]]
    assert 'mine.py", line 7 in fragile' in output
    assert len(output) < 101_000


@pytest.mark.parametrize("seconds", ["0", "-1", "nan"])
def test_a_timeout_is_above_zero(cli, tmp_path, seconds):
    outcome = cli("sweep", "benchmark", "--out", tmp_path / "out", "--run-timeout", seconds)
    assert (outcome.status, list(tmp_path.iterdir())) == (2, [])
    assert "give a number of seconds above 0" in outcome.err


def test_a_sweep_on_a_running_ray_leaves_the_compiling_to_its_workers(tmp_path, monkeypatch):
    monkeypatch.setattr("flocklet.experiments.precompile.cache_folder", lambda: tmp_path)
    monkeypatch.setattr("flocklet.experiments.precompile.announce_compiling", pytest.fail)
    study = write_study(tmp_path, 'policies = ["dmcp"]')
    assert len(flocklet.sweep(study, out=tmp_path / "out").summary) == 1


def test_a_full_disk_keeps_what_is_finished_and_says_what_to_do(cli, tmp_path, monkeypatch):
    study, out = write_study(tmp_path, "seeds = 4"), tmp_path / "out"
    files, create = count(), OnDisk.create

    def filling(store, name):
        if next(files) >= 20:  # A run of a trace has six.
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return create(store, name)

    with monkeypatch.context() as patches:
        patches.setattr(OnDisk, "create", filling)
        outcome = cli("sweep", study, "--out", out)
    assert outcome.status == 1
    assert "the disk is full" in outcome.err
    kept = tables(out)
    assert len(finished(out)) == len(list(out.glob("runs/*"))) == 3
    assert len(flocklet.sweep(study, out=out).summary) == 12
    assert kept.items() <= tables(out).items()


def test_a_worker_with_another_flocklet_stops_the_sweep(tmp_path, monkeypatch):
    monkeypatch.setattr("flocklet.experiments.studies.pending.THIS_FLOCKLET", "0.1.0 (code 0)")
    with pytest.raises(RunError, match=r"\(code \w{12}\), and the driver has 0.1.0 \(code 0\)"):
        flocklet.sweep(write_study(tmp_path, ""), out=tmp_path / "out")
    assert finished(tmp_path / "out") == []


def test_a_policy_finds_the_users_home_and_its_own_modules_on_a_worker(tmp_path):
    (tmp_path / "places.py").write_text(f"HOME = {str(Path.home())!r}")
    (tmp_path / "mine.py").write_text(AT_HOME)
    study = write_study(tmp_path, 'policies = ["mine.py:at_home"]')
    assert len(flocklet.sweep(study, out=tmp_path / "out").summary) == 1


def test_a_large_file_travels_in_pieces(monkeypatch):
    from flocklet.experiments.studies.run_files import RunFiles

    monkeypatch.setattr("flocklet.experiments.studies.run_files.PIECE_BYTES", 1000)
    content, files, copy = np.random.default_rng(0).bytes(5500), RunFiles(), InMemory()
    with files.create("large") as stream:
        for first in range(0, len(content), 300):
            stream.write(content[first : first + 300])
    files.unpack(copy)
    assert len(files.files["large"]) == 5
    assert files.open("large").read() == copy.files["large"] == content


def test_an_address_that_is_not_the_running_ray_is_not_ignored(tmp_path, monkeypatch):
    import ray

    study = write_study(tmp_path, 'policies = ["hover"]')
    joined = ray.get_runtime_context().gcs_address
    assert len(flocklet.sweep(study, out=tmp_path / "out", address=joined).summary) == 1
    monkeypatch.setattr(type(ray.get_runtime_context()), "gcs_address", "127.0.0.1:1")
    with pytest.raises(InputError, match="already connected"):
        flocklet.sweep(study, out=tmp_path / "other", address=joined)
    assert ray.is_initialized()


def test_one_option_adds_a_policy_to_a_finished_study_and_to_its_ranking(
    cli, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text("def stay(view): return view.cell")
    table = 'scenarios = ["s1-2d", "subway-2d"]\npolicies = ["dmcp", "lookahead"]\nseeds = 2'
    (tmp_path / "two.toml").write_text(f"[study]\n{table}")
    assert cli("sweep", "two.toml", "--no-report").status == 0
    outcome = cli("sweep", "two.toml", "--policy", "mine.py:stay", "--no-report")
    assert "8 of 12 runs are finished already" in outcome.err
    ranked = outcome.out.partition("Ranking")[2].splitlines()[3:6]
    assert [line.split()[0] for line in ranked] == ["lookahead", "mine.py:stay", "dmcp"]
    assert flocklet.open_results("results/two").ranking()["policy"].iloc[0] == "lookahead"
