import os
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
