"""The process that shares the first compilation, whose errors no user would see."""

import subprocess
import sys

from flocklet.kernel_cache import cache_folder


def test_the_second_process_runs_to_its_end_and_fills_the_cache():
    command = [sys.executable, "-m", "flocklet.experiments.precompile", "pmcp", "marginal"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    assert list(cache_folder().glob("*coverage_bound._earnings*"))
