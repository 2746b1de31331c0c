"""Sharing the first compilation with a second process, which runs this module as a program."""

import atexit
import os
import subprocess
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from threading import Thread

import numpy as np

from flocklet.analysis.coverage_bound import coverage_bound
from flocklet.engines.sizing import usable_cores
from flocklet.metrics.registry import METRICS
from flocklet.runtime.compiled import announce_compiling
from flocklet.runtime.kernel_cache import cache_folder
from flocklet.scenarios.scenario import load_scenario
from flocklet.simulation.case import prepare
from flocklet.simulation.policies import Kind, Policy
from flocklet.simulation.stepper import Stepper
from flocklet.simulation.warm_up import compile_own_kernels
from flocklet.simulation.world import draw_world
from flocklet.world.slot import Moves


@contextmanager
def compiling_in_background(policies: Iterable[Policy]) -> Iterator[None]:
    """On their first use, compile the policies on another core while this one compiles the rest.

    The cache's locks keep the two processes from compiling one kernel twice.
    """
    folder = cache_folder()
    names = [policy.warm_up_name for policy in policies if policy.kind is not Kind.STILL]
    missing = [name for name in names if folder and not (folder / f"{name}.compiled").exists()]
    if missing:
        announce_compiling()
    if not missing or usable_cores() < 2 or not sys.executable:
        yield
        return
    path = os.pathsep.join([str(Path(__file__).parents[2]), *sys.path])
    compiler = subprocess.Popen(
        [sys.executable, "-P", "-m", __name__, *missing],
        env={**os.environ, "PYTHONPATH": path},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    # It may outlast the runs, to compile for their report, but not this program.
    atexit.register(compiler.kill)
    Thread(target=compiler.wait, daemon=True).start()
    try:
        yield
    except BaseException:
        compiler.kill()
        raise


def _compile(names: list[str]) -> None:
    """Begin with what the main process needs last: the last policy, association and the metrics."""
    compile_own_kernels(names.pop())
    world = draw_world(prepare(load_scenario("s1-2d", {"trace.slots": 2}), 0), 0)
    cells = np.zeros((len(world.fleet), 3), np.int64)
    # In the same order as there, each process would only wait for the other's kernel.
    Stepper(world, cells, metrics=METRICS[::-1]).step(Moves(cells))
    for name in reversed(names):
        compile_own_kernels(name)
    _prepare_report()


def _prepare_report() -> None:
    """Compile the report's bound, and let Python and matplotlib fill their own caches."""
    import pandas as pd

    devices = pd.DataFrame({"slot": 0, "cx": [0, 9], "cy": 0, "cz": 0, "demand": 1})
    fleet = pd.DataFrame({"slot": [0], "active": True, "capacity": 9, "radius": 1.0})
    coverage_bound(devices, fleet)
    import_module("flocklet.analysis.report.page")


if __name__ == "__main__":
    _compile(sys.argv[1:])
