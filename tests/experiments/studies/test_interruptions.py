import os
import re
import signal
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

import flocklet
from tests.engines.processes import python, wait_until
from tests.experiments.studies.small import SCENARIO, finished, rows, tables, write_study

pytestmark = pytest.mark.xdist_group("interruptions")

SEEDS = 100
# Waiting once enough runs are stored keeps the sweep from ending before its signal comes.
GATED = """
import os, time
def gated(view):
    while view.id == 0 and view.slot == 1 and "ENOUGH" in os.environ:
        stored = os.listdir({runs!r}) if os.path.isdir({runs!r}) else []
        if sum(name[0] != "." for name in stored) < int(os.environ["ENOUGH"]):
            break
        time.sleep(0.1)
    return view.toward(view.devices.centre()) if view.devices else view.cell
"""
MOMENTS = [
    (signal.SIGINT, "starting", 130),
    (signal.SIGKILL, "starting", -signal.SIGKILL),
    (signal.SIGKILL, "running", -signal.SIGKILL),
    (signal.SIGINT, "running", 130),
    (signal.SIGTERM, "running", 143),
    (signal.SIGKILL, "running", -signal.SIGKILL),
]


def private_folder(command):
    """The folder of the command's Ray, once its node has begun to start its agents."""
    for process in command.family():
        with suppress(psutil.Error, KeyError):
            if process.name() == "raylet" and process.children():
                return Path(process.environ()["HOME"])
    return None


def interrupt(arguments, out, number, moment, status):
    enough = len(finished(out)) + 2
    with python(*arguments, variables={"ENOUGH": str(enough)}) as command:
        home = command.wait_for(lambda: private_folder(command), "Ray's node")
        if moment == "running":
            command.wait_for(lambda: len(finished(out)) >= enough, "runs")
        # A terminal sends Ctrl-C to the whole group.
        (os.killpg if number == signal.SIGINT else os.kill)(command.process.pid, number)
        assert command.status() == status, command.output
        wait_until(lambda: not command.family(), "Ray's processes to end")
        wait_until(lambda: not home.exists(), "Ray's folder to go")
        assert "Traceback" not in command.output
        assert "SIGTERM" not in command.output


def test_a_sweep_that_is_stopped_again_and_again_leaves_no_process_and_ends_the_same(tmp_path):
    out, policies = tmp_path / "out", [f"{tmp_path}/mine.py:gated", "dmcp"]
    (tmp_path / "mine.py").write_text(GATED.format(runs=str(out / "runs")))
    study = write_study(tmp_path, f"policies = {policies}\nseeds = {SEEDS}")
    (tmp_path / "alone").mkdir()
    (tmp_path / "alone/study.toml").write_text(SCENARIO.replace("walk", "../walk"))
    whole = flocklet.compare(
        tmp_path / "alone/study.toml", policies, seeds=SEEDS, out=tmp_path / "whole"
    )

    arguments = ["-m", "flocklet", "sweep", study, "--out", out, "--workers", 1, "--no-report"]
    for number, moment, status in MOMENTS:
        interrupt(arguments, out, number, moment, status)
    kept = {run: run.stat().st_mtime_ns for run in out.glob("runs/[!.]*/run.json")}
    assert 8 <= len(kept) < 2 * SEEDS
    with python(*arguments) as command:
        assert command.status() == 0, command.output
        wait_until(lambda: not command.family(), "Ray's processes to end")

    assert rows(out / "summary.csv") == rows(whole.folder / "summary.csv")
    assert tables(out) == tables(whole.folder)
    assert kept == {run: run.stat().st_mtime_ns for run in kept}
    assert not list(out.rglob("*.partial"))


LOOPING = """
import time
def looping(view):
    if view._rules.seed == 3:
        time.sleep(600)
    return view.cell
"""
# It takes 2 GB at most, whatever becomes of the limit.
GREEDY = """
import time
def greedy(view):
    if view._rules.seed == 3:
        print("eating")
        kept = [(b"x" * 10**7, time.sleep(0.01)) for _ in range(200)]
        time.sleep(120)
        raise RuntimeError("it was not stopped")
    return view.cell
"""


def test_progress_and_ctrl_c_name_the_run_that_holds_up_the_sweep(tmp_path):
    (tmp_path / "mine.py").write_text(LOOPING)
    study = write_study(tmp_path, 'policies = ["mine.py:looping"]\nseeds = 6')
    # The first run's imports may take long on a busy machine, so no ratio is asked for.
    start = (
        "from flocklet.cli.main import main;"
        "from flocklet.experiments.studies import progress, slow_runs;"
        "progress._SLOW_SECONDS, slow_runs._FACTOR = 1, 0; main()"
    )
    named = re.compile(r"looping-seed3-\w+ has run for \d+ s, and no finished run of its")
    with python("-c", start, "sweep", study, "--out", tmp_path / "out", "--workers", 1) as command:
        command.wait_for(lambda: named.search(command.output), "the slow run to be named")
        os.killpg(command.process.pid, signal.SIGINT)
        assert command.status() == 130
        said = command.output.partition("The sweep was stopped.")[2]
    assert named.search(said)
    assert "--run-timeout" in said


def test_a_policy_that_fills_a_slurm_jobs_memory_fails_alone(tmp_path):
    (tmp_path / "mine.py").write_text(GREEDY)
    study = write_study(tmp_path, 'policies = ["mine.py:greedy", "dmcp"]\nseeds = 10')
    job = {"JOB_ID": f"test-{os.getpid()}", "CPUS_ON_NODE": "2", "MEM_PER_CPU": "1200"}
    variables = {f"SLURM_{name}": value for name, value in job.items()}
    arguments = ["-m", "flocklet", "sweep", study, "--out", tmp_path / "out", "--no-report"]
    with python(*arguments, variables=variables) as command:
        assert command.status() == 1, command.output
    (failure,) = rows(tmp_path / "out/failures.csv")
    assert (failure["policy"], failure["seed"]) == ("mine.py:greedy", "3")
    assert re.match(r"it was stopped when it held [\d.]+ .B of memory", failure["error"])
    assert (tmp_path / f"out/failures/{failure['run']}.txt").read_text() == "eating\n"
    assert len(finished(tmp_path / "out")) == 19
