"""Commands on a machine that has little memory, old libraries or consoles, or no writable home."""

import io
import os
import subprocess
import sys

import psutil
import pytest

from flocklet.cli.main import main


def test_a_crowd_that_memory_cannot_hold_is_refused_before_it_is_made(cli, tmp_path, monkeypatch):
    limit = psutil.Process().memory_info().vms + 6 * 10**9
    monkeypatch.setattr("psutil.Process.rlimit", lambda *_: (limit, limit))
    monkeypatch.setattr("flocklet.simulation.case.load_crowd", None)
    outcome = cli("run", "megacity", "--set", "trace.devices=40000000", "--out", tmp_path)
    assert (outcome.status, "needs at least 9.6 GB of memory" in outcome.err) == (2, True)


def test_running_out_of_memory_all_the_same_is_one_message(cli, tmp_path, monkeypatch):
    monkeypatch.setattr("flocklet.simulation.case.load_crowd", lambda *_: bytes(2**62))
    outcome = cli("run", "s1-2d", "--out", tmp_path)
    assert (outcome.status, outcome.err.startswith("Error: memory ran out")) == (1, True)


@pytest.mark.parametrize("command", ["init", "place servers --method random"])
def test_a_path_that_the_console_cannot_show_is_escaped(command, tmp_path, monkeypatch):
    console = io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True)
    monkeypatch.setattr(sys, "stdout", console)
    with pytest.raises(SystemExit) as ending:
        main([*command.split(), "--out", str(tmp_path / "結果.toml")])
    assert not ending.value.code
    assert rb"\u7d50\u679c.toml" in console.buffer.getvalue()


@pytest.mark.parametrize("command", ["run", "sweep", "place", "init", "check", "trace convert"])
def test_each_command_prints_its_help_with_the_installed_typer(cli, command):
    assert cli(*command.split(), "--help").out.startswith(f"Usage: flocklet {command} ")


def test_figures_are_drawn_without_a_writable_home(tmp_path):
    (tmp_path / "home").touch()  # Unlike a mode, a file in the way stops root too.
    unset = dict.fromkeys(("XDG_CACHE_HOME", "XDG_CONFIG_HOME", "MPLCONFIGDIR"), "")
    arguments = ["place", "servers", "--method", "random", "--out", tmp_path / "out"]
    done = subprocess.run(
        [sys.executable, "-m", "flocklet", *arguments],
        env=os.environ | unset | {"HOME": str(tmp_path / "home"), "TMPDIR": str(tmp_path)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert (tmp_path / "out/map.png").exists()
