"""The process that shares the first compilation, whose errors no user would see."""

import subprocess
import sys

from flocklet.experiments import precompile
from flocklet.runtime.kernel_cache import cache_folder
from flocklet.simulation.policies import find_policy


def test_the_second_process_runs_to_its_end_and_fills_the_cache():
    command = [sys.executable, "-m", "flocklet.experiments.precompile", "pmcp", "marginal"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    assert list(cache_folder().glob("*coverage_bound._earnings*"))


def test_only_a_policy_with_kernels_of_its_own_is_announced(tmp_path, monkeypatch):
    announced = []
    monkeypatch.setattr(precompile, "cache_folder", lambda: tmp_path)
    monkeypatch.setattr(precompile, "usable_cores", lambda: 1)
    monkeypatch.setattr(precompile, "announce_compiling", lambda: announced.append(name))
    for name in ("hover", "pmcp"):
        with precompile.compiling_in_background([find_policy(name)]):
            pass
    assert announced == ["pmcp"]
